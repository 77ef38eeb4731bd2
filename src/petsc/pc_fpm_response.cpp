// PCFPMComputeResponse: R = C inv(A) B.
#include <cmath>

#include "petsc/pc_fpm.hpp"
#include "refine/refinement.hpp"
#include "response/response.hpp"

namespace fpm {
namespace {

struct Shape {
  explicit Shape(Mat matrix) {
    check(MatGetSize(matrix, &rows, &cols));
    check(MatGetLocalSize(matrix, &own_rows, &own_cols));
  }
  PetscInt rows = 0, cols = 0, own_rows = 0, own_cols = 0;
};

void require_operand(PC pc, Mat matrix, const char* name, bool by_rows) {
  if (!matrix) throw Error(PETSC_ERR_ARG_NULL, "The matrix ", name, " is null");
  int relation = MPI_UNEQUAL;
  PetscBool assembled = PETSC_FALSE;
  check_mpi(MPI_Comm_compare(comm_of(pc), comm_of(matrix), &relation));
  if (relation != MPI_IDENT && relation != MPI_CONGRUENT)
    throw Error(PETSC_ERR_ARG_NOTSAMECOMM, "The matrix ", name, " must be on the communicator of the PC");
  check(MatAssembled(matrix, &assembled));
  if (!assembled)
    throw Error(PETSC_ERR_ARG_WRONGSTATE, "The matrix ", name,
                " is not assembled. Call MatAssemblyBegin and MatAssemblyEnd");
  const Shape shape(matrix), a(pc->pmat);
  const char* lines = by_rows ? " columns" : " rows";
  const PetscInt all = by_rows ? shape.cols : shape.rows, own = by_rows ? shape.own_cols : shape.own_rows;
  if (all != a.rows)
    throw Error(PETSC_ERR_ARG_SIZ, "The matrix ", name, " has ", all, lines, ", and the operator has ", a.rows);
  if (own != a.own_rows)
    throw Error(PETSC_ERR_ARG_SIZ, "A rank owns ", own, lines, " of ", name, " and ", a.own_rows,
                " of the operator. Distribute both alike");
}

// Collective. The columns or the rows of a matrix, unless it does not give its entries, or has too many to be sparse.
std::optional<SparseVectors> vectors_of(Mat matrix, bool by_rows) {
  if (has_type(matrix, MATTRANSPOSEVIRTUAL)) {
    Mat inner = nullptr;
    check(MatTransposeGetMat(matrix, &inner));
    return vectors_of(inner, !by_rows);
  }
  if (!is_aij(matrix) && !has_type(matrix, MATSEQDENSE) && !has_type(matrix, MATMPIDENSE)) return std::nullopt;
  const Shape shape(matrix);
  const double most = std::clamp<double>(by_rows ? shape.cols : shape.rows, 1e6, 3e7);
  SparseVectors vectors{static_cast<int>(by_rows ? shape.rows : shape.cols), {}};
  collectively(comm_of(matrix), [&] {
    PetscInt first = 0, end = 0;
    check(MatGetOwnershipRange(matrix, &first, &end));
    for (PetscInt row = first; row < end && length(vectors.entries) <= most; ++row) {
      PetscInt count = 0;
      const PetscInt* columns = nullptr;
      const PetscScalar* values = nullptr;
      check(MatGetRow(matrix, row, &count, &columns, &values));
      const auto restore = [&](void*) { static_cast<void>(MatRestoreRow(matrix, row, &count, &columns, &values)); };
      const std::unique_ptr<void, decltype(restore)> borrowed(matrix, restore);
      for (PetscInt k = 0; k < count; ++k)
        if (values[k] != 0.0)
          vectors.entries.push_back(
              {by_rows ? columns[k] : row, static_cast<int>(by_rows ? row : columns[k]), values[k]});
    }
  });
  if (reduced<double>(comm_of(matrix), length(vectors.entries), MPI_SUM) > most) return std::nullopt;
  vectors.entries = joined(comm_of(matrix), vectors.entries);
  for (const auto& [row, vector, value] : vectors.entries)
    if (!std::isfinite(magnitude(value)))
      throw Error(not_finite, "A source or a receiver holds NaN or Inf in row ", row);
  return vectors;
}

Handle<Mat> dense_matrix(MPI_Comm comm, PetscInt own_rows, PetscInt own_cols, PetscInt rows, PetscInt cols) {
  Handle<Mat> matrix;
  collectively(comm, [&] { require_memory(1.0 * sizeof(PetscScalar) * own_rows * cols, "the response"); });
  check(MatCreateDense(comm, own_rows, own_cols, rows, cols, nullptr, matrix.put()));
  check(MatAssemblyBegin(matrix, MAT_FINAL_ASSEMBLY));
  check(MatAssemblyEnd(matrix, MAT_FINAL_ASSEMBLY));
  return matrix;
}

// Collective. From the rows of a real form to its complex unknowns. R is then the real part of the response.
void pair_up(MPI_Comm comm, const ScalarForm& form, SparseVectors& sources, SparseVectors& receivers) {
  std::vector<Complex> units;
  collectively(comm, [&] {
    units.reserve(sources.entries.size());
    for (const auto& entry : sources.entries) units.push_back(form.unit_source(entry.row, rank_in(comm)));
  });
  reduce(comm, reinterpret_cast<double*>(units.data()), 2 * units.size(), MPI_SUM);
  for (int i = 0; i < length(units); ++i) sources.entries[i].value *= units[i];
  for (auto& [row, vector, value] : receivers.entries) value *= form.place(row).part == 0 ? 1 : Complex(0, -1);
  for (SparseVectors* vectors : {&sources, &receivers})
    for (auto& entry : vectors->entries) entry.row = form.place(entry.row).unknown;
}

// Collective. The error, unless the response is left to whole solves.
std::optional<double> by_the_tree(PC pc, Mat b, Mat c, double rtol, Mat r) {
  std::optional<SparseVectors> sources = vectors_of(b, false), receivers = vectors_of(c, true);
  if (!sources || !receivers) return std::nullopt;
  Solver& solver = data_of<PcFpm>(pc).solver;
  const Source source = source_of(pc);
  if (const auto form = solver.current_form(source); form->is_paired())
    pair_up(comm_of(pc), *form, *sources, *receivers);
  PetscInt first_row = 0;
  check(MatGetOwnershipRange(r, &first_row, nullptr));
  const Columns values(r, Columns::Access::modify);
  return compute_response(solver, source, *sources, *receivers, rtol, {first_row, values});
}

// Calls use(the vector) for a column of a dense matrix.
template <class Use>
void with_column(Mat dense, PetscInt j, const Use& use) {
  Vec column = nullptr;
  check(MatDenseGetColumnVec(dense, j, &column));
  const PetscErrorCode code = use(column);
  check(MatDenseRestoreColumnVec(dense, j, &column));
  check(code);
}

// Collective. r = left inv(A) right, or with `transposed` r = left' inv(A') right', a few columns at a time.
void by_whole_solves(PC pc, Mat left, Mat right, bool transposed, Mat r) {
  const auto multiply = transposed ? MatMultTranspose : MatMult;
  const Shape a(pc->pmat), shape(r);
  Handle<Vec> unit;
  Handle<Mat> sources, fields;
  PetscInt first_own = 0;
  check(MatCreateVecs(r, unit.put(), nullptr));
  check(VecGetOwnershipRange(unit, &first_own, nullptr));
  for (PetscInt first = 0; first < shape.cols; first += Refinement::most_columns) {
    const PetscInt count = std::min<PetscInt>(Refinement::most_columns, shape.cols - first);
    if (!sources || Shape(sources).cols != count)
      for (Handle<Mat>* block : {&sources, &fields}) {
        block->reset();
        *block = dense_matrix(comm_of(pc), a.own_rows, PETSC_DECIDE, a.rows, count);
      }
    for (PetscInt j = 0; j < count; ++j) {
      {
        const Columns entries(unit, Columns::Access::modify);
        for (int i = 0; i < entries.rows; ++i) entries(i, 0) = first_own + i == first + j ? 1 : 0;
      }
      with_column(sources, j, [&](Vec source) { return multiply(right, unit, source); });
    }
    solve_directly<Mat>(pc, sources, fields, transposed);
    for (PetscInt j = 0; j < count; ++j)
      with_column(fields, j, [&](Vec field) {
        return guarded([&] { with_column(r, first + j, [&](Vec seen) { return multiply(left, field, seen); }); });
      });
  }
}

Handle<Mat> response(PC pc, Mat b, Mat c, double rtol) {
  auto& self = data_of<PcFpm>(pc);
  self.response_error.reset();
  const Source source = source_of(pc);
  collectively(comm_of(pc), [&] {
    require_operand(pc, b, "B", false);
    require_operand(pc, c, "C", true);
    if (!(0 < rtol && rtol < 1))
      throw Error(PETSC_ERR_ARG_OUTOFRANGE, "The tolerance of a response cannot be ", rtol,
                  ". Give a number between 0 and 1");
  });
  check(PCSetUp(pc));
  ensure_factored(pc);

  const Shape of_b(b), of_c(c);
  Handle<Mat> r = dense_matrix(comm_of(pc), of_c.own_rows, of_b.own_cols, of_c.rows, of_b.cols);
  const std::optional<double> error = by_the_tree(pc, b, c, rtol, r);
  if (!error) {
    check(PetscInfo(source.owner, "Computing the response by whole solves\n"));
    if (of_b.cols <= of_c.rows) {
      by_whole_solves(pc, c, b, false, r);
    } else {
      r = dense_matrix(comm_of(pc), of_b.own_cols, of_c.own_rows, of_b.cols, of_c.rows);
      by_whole_solves(pc, b, c, true, r);
      Handle<Mat> flipped;
      check(MatTranspose(r, MAT_INITIAL_MATRIX, flipped.put()));
      r = std::move(flipped);
    }
  }
  self.response_error = error.value_or(0);
  return r;
}

}  // namespace
}  // namespace fpm

using namespace fpm;

PetscErrorCode PCFPMComputeResponse(PC pc, Mat B, Mat C, PetscReal rtol, Mat* R) {
  return guarded([&] {
    if (!R) throw Error(PETSC_ERR_ARG_NULL, "The pointer for the result is null");
    *R = nullptr;
    *R = response(pc, B, C, rtol).release();
  });
}

PetscErrorCode PCFPMGetResponseError(PC pc, PetscReal* error) {
  return guarded([&] {
    const std::optional<double> last = data_of<PcFpm>(pc).response_error;
    if (!last) throw Error(PETSC_ERR_ARG_WRONGSTATE, "There is no response. Call PCFPMComputeResponse first");
    if (error) *error = *last;
  });
}
