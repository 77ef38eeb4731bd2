// PCFPMComputeResponse: R = C inv(A) B.
#include <cmath>
#include <random>

#include "matrix/magnitudes.hpp"
#include "petsc/pc_fpm.hpp"
#include "refine/policy.hpp"
#include "refine/solves.hpp"
#include "response/response.hpp"
#include "support/delivery.hpp"

namespace fpm {
namespace {

struct Shape {
  explicit Shape(Mat matrix) {
    check(MatGetSize(matrix, &rows, &cols));
    check(MatGetLocalSize(matrix, &own_rows, &own_cols));
  }
  PetscInt rows = 0, cols = 0, own_rows = 0, own_cols = 0;
};

bool has_rows(Mat matrix) { return is_aij(matrix) || has_type(matrix, MATSEQDENSE) || has_type(matrix, MATMPIDENSE); }

bool can_transpose(Mat matrix) {
  PetscBool can = PETSC_FALSE;
  check(MatHasOperation(matrix, MATOP_MULT_TRANSPOSE, &can));
  return can;
}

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

// For the columns of a matrix.
Handle<Vec> random_signs(Mat matrix) {
  Handle<Vec> vector;
  check(MatCreateVecs(matrix, vector.put(), nullptr));
  PetscInt first = 0;
  check(VecGetOwnershipRange(vector, &first, nullptr));
  const Columns entries(vector, Columns::Access::modify);
  std::minstd_rand random(first + 1);
  for (int i = 0; i < entries.rows; ++i) entries(i, 0) = random() % 1024 < 512 ? 1 : -1;
  return vector;
}

Handle<Vec> image_of(Mat matrix, Vec x) {
  Handle<Vec> image;
  check(MatCreateVecs(matrix, nullptr, image.put()));
  check(MatMult(matrix, x, image));
  return image;
}

// Collective. The matrix itself, or one with the entries that a virtual transpose stands for.
Handle<Mat> with_entries(Mat matrix) {
  const bool conjugated = has_type(matrix, MATHERMITIANTRANSPOSEVIRTUAL);
  if (!conjugated && !has_type(matrix, MATTRANSPOSEVIRTUAL)) return Handle<Mat>::share(matrix);
  Mat wrapped = nullptr;
  check((conjugated ? MatHermitianTransposeGetMat : MatTransposeGetMat)(matrix, &wrapped));
  const Handle<Mat> inner = with_entries(wrapped);
  if (!has_rows(inner)) return Handle<Mat>::share(matrix);
  Handle<Mat> flipped;
  check((conjugated ? MatHermitianTranspose : MatTranspose)(inner, MAT_INITIAL_MATRIX, flipped.put()));
  // Newer releases of PETSc keep a scaling or a shift in the wrapper.
  const Handle<Vec> x = random_signs(matrix), gap = image_of(matrix, x);
  const double size = norm_of(gap);
  check(VecAXPY(gap, -1, image_of(flipped, x)));
  return norm_of(gap) > 1e-14 * size ? Handle<Mat>::share(matrix) : std::move(flipped);
}

// Collective. The rank's entries of the columns or the rows of a matrix, unless it does not give them, or has too many
// to be sparse.
std::optional<SparseVectors> vectors_of(Mat matrix, bool by_rows) {
  if (!has_rows(matrix)) return std::nullopt;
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
  collectively(comm_of(matrix), [&] {
    for (const auto& [row, vector, value] : vectors.entries)
      if (!std::isfinite(magnitude(value)))
        throw Error(not_finite, "A source or a receiver holds NaN or Inf in row ", row);
  });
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

// Collective. Each entry goes to the rank that has its unknown.
void send_home(MPI_Comm comm, const Pattern& pattern, const ScalarForm& form, SparseVectors& vectors) {
  vectors.entries = deliver<SparseVectors::Entry>(comm, [&](auto& parcels) {
    for (const auto& entry : vectors.entries) parcels[pattern.owner(form.place(entry.row).unknown)].push_back(entry);
  });
}

// From the rows of a real form to its complex unknowns. R is then the real part of the response.
void pair_up(int rank, const ScalarForm& form, SparseVectors& sources, SparseVectors& receivers) {
  for (auto& [row, vector, value] : sources.entries) value *= form.unit_source(row, rank);
  for (auto& [row, vector, value] : receivers.entries) value *= form.place(row).part == 0 ? 1 : Complex(0, -1);
  for (SparseVectors* vectors : {&sources, &receivers})
    for (auto& entry : vectors->entries) entry.row = form.place(entry.row).unknown;
}

// Collective. The error, unless the response is left to whole solves.
std::optional<double> by_the_tree(PC pc, Mat b, Mat c, double rtol, Mat r) {
  Solver& solver = data_of<PcFpm>(pc).solver;
  const Input input = input_of(pc);
  adapt_to_changes(solver, input);
  if (solver.last_resort()) return std::nullopt;
  std::optional<SparseVectors> sources = vectors_of(b, false), receivers = vectors_of(c, true);
  if (!sources || !receivers) return std::nullopt;
  const auto form = solver.current_form(input.matrix);
  for (SparseVectors* vectors : {&*sources, &*receivers})
    send_home(comm_of(pc), solver.analysis()->analyzed(), *form, *vectors);
  if (form->is_paired()) pair_up(rank_in(comm_of(pc)), *form, *sources, *receivers);
  PetscInt first_row = 0;
  check(MatGetOwnershipRange(r, &first_row, nullptr));
  const Columns values(r, Columns::Access::modify);
  return compute_response(solver, input, *sources, *receivers, rtol, {first_row, values});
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
// Returns the 2-norm of the solutions' largest entries.
double solve_each(PC pc, Mat left, Mat right, bool transposed, Mat r) {
  const auto multiply = transposed ? MatMultTranspose : MatMult;
  const Shape a(pc->pmat), shape(r);
  Handle<Vec> unit;
  Handle<Mat> sources, fields;
  PetscInt first_own = 0;
  double peaks = 0;
  check(MatCreateVecs(r, unit.put(), nullptr));
  check(VecGetOwnershipRange(unit, &first_own, nullptr));
  const int batch = data_of<PcFpm>(pc).solver.columns_at_once();
  for (PetscInt first = 0; first < shape.cols; first += batch) {
    const PetscInt count = std::min<PetscInt>(batch, shape.cols - first);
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
    solve_directly(data_of<PcFpm>(pc).solver, input_of(pc), Columns(sources, Columns::Access::read),
                   Columns(fields, Columns::Access::modify), transposed);
    for (PetscInt j = 0; j < count; ++j)
      with_column(fields, j, [&](Vec field) {
        return guarded([&] {
          peaks = std::hypot(peaks, norm_of(field, NORM_INFINITY));
          with_column(r, first + j, [&](Vec seen) { return multiply(left, field, seen); });
        });
      });
  }
  return peaks;
}

// Collective. By whole solves for the fewer of the sources and the receivers, into r or in its place.
void by_whole_solves(PC pc, Mat b, Mat c, double rtol, Handle<Mat>& r) {
  check(PetscInfo(pc, "Computing the response by whole solves\n"));
  const Shape of_b(b), of_c(c);
  const bool transposed = of_c.rows < of_b.cols && can_transpose(b) && can_transpose(c);
  if (transposed) r = dense_matrix(comm_of(pc), of_b.own_cols, of_c.own_rows, of_b.cols, of_c.rows);
  Mat left = transposed ? b : c, right = transposed ? c : b;
  const double peaks = solve_each(pc, left, right, transposed, r);

  Solver& solver = data_of<PcFpm>(pc).solver;
  PetscReal size = 0;
  check(MatNorm(r, NORM_FROBENIUS, &size));
  const double of_left = norm_of(image_of(left, random_signs(left)));  // about its Frobenius norm
  if (!solver.last_resort() && is_lost_in_rounding(size, of_left * peaks, rtol)) {
    carry_out(for_tiny_response, solver, input_of(pc));
    solve_each(pc, left, right, transposed, r);
  }
  if (!transposed) return;
  Handle<Mat> flipped;
  check(MatTranspose(r, MAT_INITIAL_MATRIX, flipped.put()));
  r = std::move(flipped);
}

Handle<Mat> response(PC pc, Mat b, Mat c, double rtol) {
  auto& self = data_of<PcFpm>(pc);
  self.response_error.reset();
  input_of(pc);  // which requires operators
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
  const Handle<Mat> sources = with_entries(b), receivers = with_entries(c);
  const std::optional<double> error = is_empty(pc->pmat) ? 0 : by_the_tree(pc, sources, receivers, rtol, r);
  if (!error) by_whole_solves(pc, sources, receivers, rtol, r);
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
