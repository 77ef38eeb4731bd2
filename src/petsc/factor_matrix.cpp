// MATSOLVERFPM: a factor matrix for -pc_type lu and cholesky, which wraps a PCFPM.
#include "petsc/factor_matrix.hpp"

#include <fpm.h>

#include "petsc/types.hpp"
#include "refine/solves.hpp"

namespace fpm {
namespace {

// With a Schur complement or a basis of the null space, what a solve means is up to MUMPS.
template <class VecOrMat, bool Transposed>
bool is_left_to_mumps(Mat factor, VecOrMat b, VecOrMat x) {
  const FactorMatrix& self = FactorMatrix::of(factor);
  const MumpsControls& controls = self.fpm().mumps;
  Mat inner = self.by_mumps();
  if (!inner || (!controls.schur && controls.integer(icntl::null_basis) == 0)) return false;
  inner->schur_status = factor->schur_status;
  if constexpr (std::is_same_v<VecOrMat, Vec>)
    check((Transposed ? MatSolveTranspose : MatSolve)(inner, b, x));
  else
    check((Transposed ? MatMatSolveTranspose : MatMatSolve)(inner, b, x));
  factor->schur_status = inner->schur_status;
  return true;
}

// After a failed factorization a solve gives Inf. PCLU has no failure reason for a solve, so any other is an error.
template <class VecOrMat, bool Transposed>
void solve(Mat factor, VecOrMat b, VecOrMat x) {
  if (factor->factorerrortype) return check(mark_invalid(x));
  if (is_left_to_mumps<VecOrMat, Transposed>(factor, b, x)) return;
  FactorMatrix& self = FactorMatrix::of(factor);
  const PetscInt64 set_ups = self.fpm().solver.history.set_ups;
  check(PCSetErrorIfFailure(self.pc, PETSC_TRUE));
  check(PCApply_FPM<VecOrMat, Transposed>(self.pc, b, x));
  if (self.fpm().solver.history.set_ups != set_ups) self.take_figures();
}

// x = B or B', whatever its type and distribution.
void make_dense(Mat b, bool transposed, Mat x) {
  Handle<Vec> unit, image, column;
  Handle<VecScatter> scatter;
  Handle<IS> own;
  PetscInt count = 0, first_row = 0, end_row = 0, first_unit = 0;
  check(transposed ? MatCreateVecs(b, image.put(), unit.put()) : MatCreateVecs(b, unit.put(), image.put()));
  check(MatCreateVecs(x, nullptr, column.put()));
  check(VecGetSize(unit, &count));
  check(VecGetOwnershipRange(unit, &first_unit, nullptr));
  check(VecGetOwnershipRange(column, &first_row, &end_row));
  check(ISCreateStride(comm_of(x), end_row - first_row, first_row, 1, own.put()));
  check(VecScatterCreate(image, own, column, own, scatter.put()));
  check(MatZeroEntries(x));
  for (PetscInt j = 0; j < count; ++j) {
    {
      const Columns entries(unit, Columns::Access::modify);
      for (int i = 0; i < entries.rows; ++i) entries(i, 0) = first_unit + i == j ? 1 : 0;
    }
    check((transposed ? MatMultTranspose : MatMult)(b, unit, image));
    check(VecScatterBegin(scatter, image, column, INSERT_VALUES, SCATTER_FORWARD));
    check(VecScatterEnd(scatter, image, column, INSERT_VALUES, SCATTER_FORWARD));
    copy<PetscScalar, PetscScalar>(Columns(column, Columns::Access::read),
                                   Columns(x, Columns::Access::modify).columns(static_cast<int>(j), 1));
  }
}

bool is_dense(Mat matrix) {
  PetscBool dense = PETSC_FALSE;
  check(PetscObjectBaseTypeCompareAny(as_object(matrix), &dense, MATSEQDENSE, MATMPIDENSE, ""));
  return dense;
}

template <bool Transposed>
PetscErrorCode MatSolve_FPM(Mat factor, Vec b, Vec x) {
  return guarded([&] { solve<Vec, Transposed>(factor, b, x); });
}

// `Flipped` sources are the rows of b.
template <bool Transposed, bool Flipped>
PetscErrorCode MatMatSolve_FPM(Mat factor, Mat b, Mat x) {
  return guarded([&] {
    if (!is_dense(x)) throw Error(PETSC_ERR_ARG_WRONG, "The matrix for the solutions must be dense");
    if (!on_all_ranks(comm_of(factor), x->rmap->n == factor->rmap->n))
      throw Error(PETSC_ERR_ARG_SIZ, "The solutions must be distributed as the rows of the factored matrix are");
    const bool ready = !Flipped && is_dense(b) && on_all_ranks(comm_of(factor), b->rmap->n == x->rmap->n);
    if (!ready) make_dense(b, Flipped, x);
    solve<Mat, Transposed>(factor, ready ? b : x, x);
  });
}

// Refinement needs a copy of the matrix, because a factor must outlast changes to the original. Each is made anew, so
// the pattern is free to change.
Handle<Mat> copy_with_null_spaces(Mat matrix) {
  Handle<Mat> copy = copy_as_aij(matrix);
  MatNullSpace space = nullptr;
  check(MatGetNullSpace(matrix, &space));
  if (space) check(MatSetNullSpace(copy, space));
  check(MatGetTransposeNullSpace(matrix, &space));
  if (space) check(MatSetTransposeNullSpace(copy, space));
  return copy;
}

// Users of LU expect a singular matrix to fail here, and not in a solve.
void look_for_failure(PC pc) {
  auto& self = data_of<PcFpm>(pc);
  const Input input = input_of(pc);
  self.remembering_failure(pc, [&] {
    probe(self.solver, input);
    if (self.solver.last_resort()) require_likely_solutions(*self.solver.last_resort(), input);
  });
}

PetscErrorCode MatFactorNumeric_FPM(Mat factor, Mat matrix, const MatFactorInfo*) {
  return guarded([&] {
    FactorMatrix& self = FactorMatrix::of(factor);
    PC pc = self.pc;
    const Handle<Mat> copy = is_empty(matrix) ? Handle<Mat>::share(matrix) : copy_with_null_spaces(matrix);
    if (const char* wish = wish_for_pivots(self.fpm().mumps)) self.fpm().needs_pivots = wish;
    self.earlier_flops = self.fpm().solver.history.set_up_flops;
    check(PCSetOperators(pc, copy, copy));
    check(PCSetErrorIfFailure(pc, matrix->erroriffailure));
    check(PCSetUp(pc));
    if (!pc->failedreason && self.fpm().solver.ready()) attempt(pc, [&] { look_for_failure(pc); });
    factor->assembled = PETSC_TRUE;
    factor->factorerrortype = pc->failedreason ? MAT_FACTOR_NUMERIC_ZEROPIVOT : MAT_FACTOR_NOERROR;
    self.take_figures();
    if (Mat inner = self.by_mumps(); inner && inner->schur) {
      check(MatDestroy(&factor->schur));
      factor->schur = Handle<Mat>::share(inner->schur).release();
      factor->schur_status = inner->schur_status;
    }
  });
}

// PCSetFromOptions would also read -pc_type, which belongs to the PC around this factor.
PetscErrorCode read_own_options(PC pc) {
  PetscFunctionBegin;
  PetscObjectOptionsBegin(as_object(pc));
  PetscCall(PCSetFromOptions_FPM(pc, PetscOptionsObject));
  PetscOptionsEnd();
  PetscFunctionReturn(PETSC_SUCCESS);
}

void prepare(Mat factor) {
  const FactorMatrix& self = FactorMatrix::of(factor);
  check(MatFactorClearError(factor));
  self.fpm().mumps.prefix = prefix_of(as_object(factor));
  check(PCSetOptionsPrefix(self.pc, self.fpm().mumps.prefix.c_str()));
  check(read_own_options(self.pc));
}

PetscErrorCode MatLUFactorSymbolic_FPM(Mat factor, Mat, IS, IS, const MatFactorInfo*) {
  return guarded([&] { prepare(factor); });
}

PetscErrorCode MatCholeskyFactorSymbolic_FPM(Mat factor, Mat, IS, const MatFactorInfo*) {
  return guarded([&] { prepare(factor); });
}

PetscErrorCode MatGetInfo_FPM(Mat factor, MatInfoType type, MatInfo* info) {
  const FactorMatrix& self = FactorMatrix::of(factor);
  const auto chosen = [=](const FactorMatrix::Figure& figure) {
    return type == MAT_LOCAL ? figure.own : type == MAT_GLOBAL_MAX ? figure.largest : figure.sum;
  };
  *info = MatInfo{};
  info->block_size = 1;
  info->nz_used = info->nz_allocated = chosen(self.entries);
  info->memory = chosen(self.bytes);
  info->fill_ratio_needed = self.matrix_entries > 0 ? self.entries.sum / self.matrix_entries : 0;
  return PETSC_SUCCESS;
}

PetscErrorCode MatView_FPM(Mat factor, PetscViewer viewer) { return PCView_FPM(FactorMatrix::of(factor).pc, viewer); }

PetscErrorCode MatFactorGetSolverType_FPM(Mat factor, MatSolverType* type) {
  *type = factor->solvertype;
  return PETSC_SUCCESS;
}

PetscErrorCode MatDestroy_FPM(Mat factor) {
  return guarded([&] {
    delete static_cast<FactorMatrix*>(std::exchange(factor->data, nullptr));
    check(PetscObjectComposeFunction(as_object(factor), "MatFactorGetSolverType_C", nullptr));
    compose_mumps_methods(factor, false);
  });
}

}  // namespace

void FactorMatrix::take_figures() {
  const Solver& solver = fpm().solver;
  MPI_Comm comm = comm_of(pc.get());
  const auto over_ranks = [&](double own) {
    return Figure{own, reduced(comm, own, MPI_MAX), reduced(comm, own, MPI_SUM)};
  };
  double of_factors = 0, of_all = 0;
  collectively(comm, [&] { of_factors = solver.factor_bytes(), of_all = solver.bytes(); });
  const bool single = solver.settings_in_use().precision() == PC_FPM_PRECISION_SINGLE;
  const double entry = solver.last_resort() ? sizeof(PetscScalar)
                       : single             ? sizeof(std::complex<float>)
                                            : sizeof(Complex);
  entries = over_ranks(std::round(of_factors / entry));
  bytes = over_ranks(of_all);
  flops = over_ranks(solver.history.set_up_flops - earlier_flops);
  MatInfo info{};
  if (solver.ready()) check(MatGetInfo(pc.get()->pmat, MAT_GLOBAL_SUM, &info));
  matrix_entries = info.nz_used;
}

PC pc_inside(Mat factor) {
  return factor && has_type(factor, MATSOLVERFPM) ? FactorMatrix::of(factor).pc.get() : nullptr;
}

PetscErrorCode create_factor_matrix(Mat matrix, MatFactorType type, MatSolverType name, Mat* result) {
  return guarded([&] {
    auto self = std::make_unique<FactorMatrix>();
    check(PCCreate(comm_of(matrix), self->pc.put()));
    check(PCSetType(self->pc, PCFPM));
    self->fpm().mumps.cholesky = type == MAT_FACTOR_CHOLESKY;

    Handle<Mat> handle;
    check(MatCreate(comm_of(matrix), handle.put()));
    Mat factor = handle;
    check(MatSetSizes(factor, matrix->rmap->n, matrix->cmap->n, matrix->rmap->N, matrix->cmap->N));
    check(PetscLayoutSetUp(factor->rmap));
    check(PetscLayoutSetUp(factor->cmap));
    check(PetscObjectChangeTypeName(as_object(factor), MATSOLVERFPM));
    check(PetscObjectComposeFunction(as_object(factor), "MatFactorGetSolverType_C", MatFactorGetSolverType_FPM));
    check(PetscFree(factor->solvertype));
    check(PetscStrallocpy(name, &factor->solvertype));
    factor->data = self.release();
    factor->factortype = type;
    factor->preallocated = PETSC_TRUE;
    factor->ops->lufactorsymbolic = MatLUFactorSymbolic_FPM;
    factor->ops->choleskyfactorsymbolic = MatCholeskyFactorSymbolic_FPM;
    factor->ops->lufactornumeric = factor->ops->choleskyfactornumeric = MatFactorNumeric_FPM;
    factor->ops->solve = MatSolve_FPM<false>;
    factor->ops->solvetranspose = MatSolve_FPM<true>;
    factor->ops->matsolve = MatMatSolve_FPM<false, false>;
    factor->ops->matsolvetranspose = MatMatSolve_FPM<true, false>;
    factor->ops->mattransposesolve = MatMatSolve_FPM<false, true>;
    factor->ops->getinfo = MatGetInfo_FPM;
    factor->ops->view = MatView_FPM;
    factor->ops->destroy = MatDestroy_FPM;
    compose_mumps_methods(factor, true);
    *result = handle.release();
  });
}

}  // namespace fpm
