#include "matrix/local_solver.hpp"

#include "matrix/sparse_rows.hpp"

namespace fpm {
namespace {

Handle<KSP> configured(const LocalSolver::Choice& choice) {
  Handle<KSP> ksp;
  PC pc = nullptr;
  check(KSPCreate(PETSC_COMM_SELF, ksp.put()));
  check(KSPSetOptionsPrefix(ksp, choice.prefix.c_str()));
  check(KSPSetType(ksp, KSPPREONLY));
  check(KSPGetPC(ksp, &pc));
  check(PCSetType(pc, PCLU));
#if defined(PETSC_HAVE_MUMPS)
  if (choice.pivoting) check(PCFactorSetMatSolverType(pc, MATSOLVERMUMPS));
#endif
  check(KSPSetFromOptions(ksp));
  return ksp;
}

// The factor matrix of a direct solver, created if need be.
Mat factor_of(KSP ksp) {
  PC pc = nullptr;
  Mat factor = nullptr;
  check(KSPGetPC(ksp, &pc));
  if (!has_type(pc, PCLU) && !has_type(pc, PCCHOLESKY)) return nullptr;
  check(PCFactorSetUpMatSolverType(pc));
  check(PCFactorGetMatrix(pc, &factor));
  return factor;
}

// Defaults, which -mat_mumps_icntl options with the solver's prefix override. They do nothing to other packages.
void tune_mumps([[maybe_unused]] Mat factor) {
#if defined(PETSC_HAVE_MUMPS)
  check(MatMumpsSetIcntl(factor, 7, 0));     // AMD ordering
  check(MatMumpsSetIcntl(factor, 14, 200));  // percent of extra room, since indefinite matrices delay many pivots
#endif
}

}  // namespace

void RowBuilder::add(int column, Complex value) {
  if (value == 0.0) return;
  const auto at = std::lower_bound(columns_.begin() + starts_.back(), columns_.end(), column) - columns_.begin();
  if (at < length(columns_) && columns_[at] == column) {
    values_[at] += value;
  } else {
    columns_.insert(columns_.begin() + at, column);
    values_.insert(values_.begin() + at, value);
  }
}

void RowBuilder::end_row() { starts_.push_back(length(columns_)); }

Handle<Mat> RowBuilder::assemble(int columns) const {
  Handle<Mat> matrix;
  check(MatCreate(PETSC_COMM_SELF, matrix.put()));
  check(MatSetSizes(matrix, rows(), columns, rows(), columns));
  check(MatSetType(matrix, MATSEQAIJ));
  check(MatSeqAIJSetPreallocationCSR(matrix, starts_.data(), columns_.data(), values_.data()));
  return matrix;
}

void add_product(Mat a, bool transposed, View<Complex> x, View<Complex> y) {
  Csr csr;
  csr.borrow(a);
  for (int j = 0; j < x.cols; ++j)
    for (int row = 0; row < (transposed ? x.rows : y.rows); ++row)
      for (PetscInt k = csr.starts[row]; k < csr.starts[row + 1]; ++k) {
        const int column = static_cast<int>(csr.columns[k]);
        y(transposed ? column : row, j) += times(csr.values[k], x(transposed ? row : column, j));
      }
}

std::string LocalSolver::describe(const Choice& choice) {
  const Handle<KSP> ksp = configured(choice);
  PC pc = nullptr;
  KSPType ksp_type = nullptr;
  PCType pc_type = nullptr;
  MatSolverType package = nullptr;
  check(KSPGetType(ksp, &ksp_type));
  check(KSPGetPC(ksp, &pc));
  check(PCGetType(pc, &pc_type));
  check(PCFactorGetMatSolverType(pc, &package));
  return text("(", choice.prefix, "): ", ksp_type, ", ", pc_type, package ? text(", ", package) : "");
}

LocalSolver::LocalSolver(Mat matrix, const Choice& choice) : prefix_(choice.prefix), ksp_(configured(choice)) {
  check(KSPSetOperators(ksp_, matrix, matrix));
  Mat factor = factor_of(ksp_);
  if (factor) tune_mumps(factor);
  check(KSPSetUp(ksp_));
  require_success();

  PetscInt size = 0;
  check(MatGetSize(matrix, &size, nullptr));
  check(VecCreateSeqWithArray(PETSC_COMM_SELF, 1, size, nullptr, b_.put()));
  check(VecCreateSeqWithArray(PETSC_COMM_SELF, 1, size, nullptr, x_.put()));
  for (Mat stored : {matrix, factor}) {
    MatInfo info{};
    if (stored) check(MatGetInfo(stored, MAT_LOCAL, &info));
    bytes_ += static_cast<std::size_t>(info.nz_used) * sizeof(Complex);
  }
}

void LocalSolver::solve(View<Complex> b, View<Complex> x, bool transposed) const {
  if (b.cols > 1 && !transposed) {
    Handle<Mat> sources, solutions;
    check(MatCreateSeqDense(PETSC_COMM_SELF, b.rows, b.cols, b.data, sources.put()));
    check(MatCreateSeqDense(PETSC_COMM_SELF, x.rows, x.cols, x.data, solutions.put()));
    check(KSPMatSolve(ksp_, sources, solutions));
    return require_success();
  }
  for (int j = 0; j < b.cols; ++j) {
    check(VecPlaceArray(b_, b.column(j)));
    check(VecPlaceArray(x_, x.column(j)));
    const PetscErrorCode code = (transposed ? KSPSolveTranspose : KSPSolve)(ksp_, b_, x_);
    check(VecResetArray(b_));
    check(VecResetArray(x_));
    check(code);
    require_success();
  }
}

void LocalSolver::require_success() const {
  KSPConvergedReason reason = KSP_CONVERGED_ITERATING;
  PCFailedReason cause = PC_NOERROR;
  PC pc = nullptr;
  check(KSPGetConvergedReason(ksp_, &reason));
  check(KSPGetPC(ksp_, &pc));
  check(PCGetFailedReason(pc, &cause));
  if (cause == PC_FACTOR_OUTMEMORY)
    throw Error(PETSC_ERR_MEM, "A local solver ran out of memory. Raise -", prefix_,
                "mat_mumps_icntl_14, or add nodes");
  if (cause != PC_NOERROR)
    throw Error(singular, "The matrix is singular, or the local solver -", prefix_, " cannot factor a part of it (",
                PCFailedReasons[cause], ")");
  if (reason < 0)
    throw Error(not_converged, "A local solver failed (", KSPConvergedReasons[reason], "). Remove or tighten the -",
                prefix_, " options");
}

}  // namespace fpm
