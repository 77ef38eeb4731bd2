#include "solver/last_resort.hpp"

#include <cmath>
#include <random>

#include "matrix/aij.hpp"
#include "matrix/magnitudes.hpp"

namespace fpm {
namespace {

constexpr double epsilon = std::numeric_limits<double>::epsilon();

// The part of b that the solution of a singular system may leave. It is larger where the program expects the matrix to
// be singular, since such right-hand sides often come from an outer iteration.
constexpr double consistent = 1e-7, consistent_if_declared = 1e-5;

// Threshold pivoting can let entries grow. If a solve has a larger backward error, every solve gets so many steps of
// refinement. Their number is fixed, so that solves stay linear. A matrix that amplifies a random source by more gets
// none, since it would amplify the rounding errors of the residuals too.
constexpr double stable = 1e-12, most_amplification = 1e5;
constexpr int steps_after_growth = 2;

// Columns that MUMPS takes at once.
constexpr int block = 32;

// Values of INFOG(1): for a matrix of zeros, and when the room for delayed pivots has run out.
constexpr PetscInt no_entries = -2;
bool needs_room(PetscInt status) { return status == -8 || status == -9 || status == -17 || status == -20; }

// Entries of INFOG and of INFO.
constexpr PetscInt null_pivot_count = 28, own_entries = 9;

// The largest |v_i| w_i.
double largest_weighted(Vec weights, Vec v) {
  check(VecPointwiseMult(v, weights, v));
  return norm_of(v, NORM_INFINITY);
}

double spread_of(Vec positive) {
  PetscReal least = 0;
  check(VecMin(positive, nullptr, &least));
  return norm_of(positive, NORM_INFINITY) / least;
}

}  // namespace

Error singular_matrix() {
  return Error(singular, "The matrix is singular to working precision. Check its boundary conditions, or add some ",
               "damping. If the system has a solution, use MatSetNullSpace or -mat_mumps_icntl_24 1");
}

LastResort::LastResort(Mat matrix, const MumpsControls& controls, bool declared_singular, bool may_scale)
    : matrix_(copy_as_aij(matrix)), consistency_(declared_singular ? consistent_if_declared : consistent) {
  const Handle<Mat> magnitudes = magnitudes_of(matrix_);
  Handle<Vec> ones = random_vector();
  check(VecSet(ones, 1));
  if (!std::isfinite(norm_of(product(magnitudes, ones), NORM_1)))
    throw Error(not_finite, "The matrix holds NaN or Inf. Check the model and the assembly");
  weigh(magnitudes);
  annuls_constants_ = largest_weighted(weights_[0], product(matrix_, ones)) <= 4 * epsilon;
  if (may_scale && !controls.cholesky && controls.integer(icntl::null_pivots) == 0) undo_one_sided_scaling(magnitudes);

  MumpsControls own = controls;
  if (declared_singular) own.integers.emplace(icntl::null_pivots, 1);
  // MUMPS's Cholesky reads one triangle, whatever the other holds.
  compute_factors(own, controls.cholesky && is_symmetric());
  const bool exact = !controls.schur && controls.integer(icntl::null_basis) == 0 &&
                     controls.real(cntl::static_pivoting) <= 0 && controls.real(cntl::low_rank_tolerance) == 0;
  singular_ = !failure_ && exact && factor() && mumps_result(factor(), null_pivot_count) > 0;
  if (failure_ || !exact || singular_) return;
  const Handle<Vec> b = random_vector(), x = random_vector();
  check(VecPointwiseDivide(b, b, weights_[0]));
  check(PCApply(solver_, b, x));
  singular_ = probes_singular(magnitudes, x);
  if (!singular_ && has_grown(b, x)) steps_ = steps_after_growth;
}

// Overwrites b.
bool LastResort::has_grown(Vec b, Vec x) const {
  check(VecAXPY(b, -1, product(matrix_, x)));
  const double size = norm_of(x, NORM_INFINITY);
  return size < most_amplification && largest_weighted(weights_[0], b) > stable * size;
}

// For one column of the scaled system.
void LastResort::refine(View<PetscScalar> b, View<PetscScalar> x, bool transposed) const {
  const Handle<Vec> residual = as_vector(b), correction = as_vector(x);
  check(VecAXPY(residual, -1, product(matrix_, correction, transposed)));
  check((transposed ? PCApplyTranspose : PCApply)(solver_, residual, correction));
  const PetscScalar* values = nullptr;
  check(VecGetArrayRead(correction, &values));
  for (int i = 0; i < x.rows; ++i) x(i, 0) += values[i];
  check(VecRestoreArrayRead(correction, &values));
}

void LastResort::weigh(Mat magnitudes) {
  for (const bool transposed : {false, true}) weights_[transposed ? 1 : 0] = equation_weights(magnitudes, transposed);
}

// MUMPS scales both sides alike, and then loses many digits if only the rows or only the columns differ in size. Powers
// of two change no digit.
void LastResort::undo_one_sided_scaling(Mat magnitudes) {
  constexpr double worthwhile = 1e3;
  const double after_rows = spread_of(product(magnitudes, weights_[0], true)),
               after_columns = spread_of(product(magnitudes, weights_[1]));
  scales_rows_ = after_rows <= after_columns;
  Vec weights = weights_[scales_rows_ ? 0 : 1];
  if (!(spread_of(weights) > worthwhile * std::min(after_rows, after_columns))) return;
  PetscInt own = 0;
  PetscScalar* values = nullptr;
  check(VecGetLocalSize(weights, &own));
  collectively(comm_of(magnitudes), [&] { scales_.emplace(own); });
  check(VecGetArray(weights, &values));
  for (PetscInt i = 0; i < own; ++i) values[i] = (*scales_)[i] = std::exp2(std::ilogb(PetscRealPart(values[i])));
  check(VecRestoreArray(weights, &values));
  for (Mat scaled : {matrix_.get(), magnitudes})
    check(MatDiagonalScale(scaled, scales_rows_ ? weights : nullptr, scales_rows_ ? nullptr : weights));
  weigh(magnitudes);
}

// Multiplies by the scales of the rows, or by those of the columns.
void LastResort::scale(View<PetscScalar> columns, bool by_rows, bool inversely) const {
  for (int j = 0; j < columns.cols && scales_ && by_rows == scales_rows_; ++j)
    for (int i = 0; i < columns.rows; ++i) columns(i, j) *= inversely ? 1 / (*scales_)[i] : (*scales_)[i];
}

void LastResort::compute_factors(const MumpsControls& controls, bool cholesky) {
  const OriginalSolvers original;
  solver_ = mumps_solver(matrix_, controls, cholesky);
  if (controls.schur) call_mumps(factor(), "MatFactorSetSchurIS_C", controls.schur->get());
  check(PCSetUp(solver_));
  PCFailedReason reason = PC_NOERROR;
  check(PCGetFailedReason(solver_, &reason));
  if (on_all_ranks(comm_of(solver_.get()), reason == PC_NOERROR)) return;

  const PetscInt status = factor() ? mumps_result(factor(), 1) : 0;
  if (!factor() || status == no_entries || reason == PC_FACTOR_NUMERIC_ZEROPIVOT ||
      reason == PC_FACTOR_STRUCT_ZEROPIVOT) {
    failure_ = singular_matrix();
    return;
  }
  // PETSc does not let MUMPS try again, and an option overrides a call.
  PetscInt room = 0;
  call_mumps(factor(), "MatMumpsGetIcntl_C", PetscInt{icntl::extra_room}, &room);
  MumpsControls roomier = controls;
  roomier.integers[icntl::extra_room] = 4 * (room + 50);
  if (needs_room(status) && room < 10000 && roomier.integer(icntl::extra_room) > room) {
    solver_.reset();
    return compute_factors(roomier, cholesky);
  }
  throw Error(reason == PC_FACTOR_OUTMEMORY ? PETSC_ERR_MEM : PETSC_ERR_LIB,
              "This matrix needs pivoted factors, and MUMPS has failed with INFOG(1) = ", status,
              needs_room(status) ? text(". Raise -", controls.prefix, "mat_mumps_icntl_14") : "");
}

void LastResort::require_factors() const {
  if (failure_) throw Error(*failure_);
}

Handle<Vec> LastResort::random_vector() const {
  Handle<Vec> vector;
  PetscInt own = 0;
  PetscScalar* values = nullptr;
  std::minstd_rand random(rank_in(comm_of(matrix_.get())) + 1);
  check(MatCreateVecs(matrix_, vector.put(), nullptr));
  check(VecGetLocalSize(vector, &own));
  check(VecGetArray(vector, &values));
  std::generate_n(values, own, [&] { return static_cast<double>(random()) / std::minstd_rand::max() - 0.5; });
  check(VecRestoreArray(vector, &values));
  return vector;
}

bool LastResort::is_symmetric() const {
  const Handle<Vec> v = random_vector(), gap = product(matrix_, v);
  check(VecAXPY(gap, -1, product(matrix_, v, true)));
  return largest_weighted(weights_[0], gap) <= 64 * epsilon;
}

// The solution x for a random source is mostly the mode that A nearly annuls, and y = inv(A') conj(x) is its left
// partner. Then y' A x is |x|^2, unless the factors have no digit of that mode right. And a relative change of the
// entries by |x|^2 / (|y|' |A| |x|) can make the matrix singular. No scaling of rows or columns changes either test.
bool LastResort::probes_singular(Mat magnitudes, Vec solution) const {
  const Handle<Vec> b = random_vector(), x = random_vector(), y = random_vector();
  check(VecCopy(solution, x));
  const double size = norm_of(x);
  if (!std::isfinite(size)) return true;
  check(VecScale(x, 1 / size));
  check(VecCopy(x, b));
  check(VecConjugate(b));
  check(PCApplyTranspose(solver_, b, y));
  PetscScalar one = 0, condition = 0;
  check(VecTDot(y, product(matrix_, x), &one));
  check(VecAbs(x));
  check(VecAbs(y));
  check(VecTDot(y, product(magnitudes, x), &condition));
  return !(std::abs(one - 1.0) < 0.5 && epsilon * std::abs(condition) < 1);
}

Handle<Vec> LastResort::as_vector(View<PetscScalar> column) const {
  Handle<Vec> vector;
  PetscScalar* values = nullptr;
  check(MatCreateVecs(matrix_, vector.put(), nullptr));
  check(VecGetArray(vector, &values));
  std::copy_n(column.data, column.rows, values);
  check(VecRestoreArray(vector, &values));
  return vector;
}

// MUMPS gets copies, since it ignores the leading dimension of a block.
void LastResort::solve(View<PetscScalar> b, View<PetscScalar> x, bool transposed) const {
  require_factors();
  MPI_Comm comm = comm_of(matrix_.get());
  PetscInt size = 0;
  check(MatGetSize(matrix_, &size, nullptr));
  const int most =
      transposed ? 1 : static_cast<int>(std::clamp<PetscInt>(std::numeric_limits<int>::max() / size, 1, block));
  Matrix<PetscScalar> sources, fields;
  for (int first = 0, count = 0; first < b.cols; first += count) {
    count = std::min(most, b.cols - first);
    collectively(comm, [&] { sources.reshape(b.rows, count), fields.reshape(b.rows, count); });
    copy<PetscScalar, PetscScalar>(b.columns(first, count), sources);
    scale(sources, !transposed);
    if (count == 1) {
      const Handle<Vec> source = as_vector(sources), field = as_vector(sources);
      const PetscScalar* values = nullptr;
      check((transposed ? PCApplyTranspose : PCApply)(solver_, source, field));
      check(VecGetArrayRead(field, &values));
      std::copy_n(values, b.rows, fields.data);
      check(VecRestoreArrayRead(field, &values));
    } else {
      Handle<Mat> from, to;
      check(MatCreateDense(comm, b.rows, PETSC_DECIDE, size, count, sources.data, from.put()));
      check(MatCreateDense(comm, b.rows, PETSC_DECIDE, size, count, fields.data, to.put()));
      for (Mat dense : {from.get(), to.get()}) {
        check(MatAssemblyBegin(dense, MAT_FINAL_ASSEMBLY));
        check(MatAssemblyEnd(dense, MAT_FINAL_ASSEMBLY));
      }
      check(PCMatApply(solver_, from, to));
    }
    for (int step = 0; step < steps_; ++step)
      for (int j = 0; j < count; ++j) refine(sources.columns(j, 1), fields.columns(j, 1), transposed);
    const auto finite = [&](const Matrix<PetscScalar>& a) {
      return on_all_ranks(comm, std::all_of(a.data, a.data + a.size(),
                                            [](PetscScalar value) { return std::isfinite(magnitude<double>(value)); }));
    };
    if (!finite(fields))
      throw finite(sources) ? singular_matrix() : Error(not_finite, "The right-hand side holds NaN or Inf");
    scale(fields, transposed);
    copy<PetscScalar, PetscScalar>(fields, x.columns(first, count));
  }
}

bool LastResort::is_solution(View<PetscScalar> b, View<PetscScalar> x, bool transposed) const {
  Matrix<PetscScalar> pair;
  collectively(comm_of(matrix_.get()), [&] { pair.reshape(b.rows, 2); });
  const View<PetscScalar> scaled_b = pair.columns(0, 1), scaled_x = pair.columns(1, 1);
  copy(b, scaled_b);
  copy(x, scaled_x);
  scale(scaled_b, !transposed);
  scale(scaled_x, transposed, true);
  const Handle<Vec> source = as_vector(scaled_b), r = product(matrix_, as_vector(scaled_x), transposed);
  check(VecAXPY(r, -1, source));
  Vec weights = weights_[transposed ? 1 : 0];
  return largest_weighted(weights, r) <= consistency_ * largest_weighted(weights, source);
}

double LastResort::factor_bytes() const {
  PetscInt entries = 0;  // or minus their millions
  if (factor()) call_mumps(factor(), "MatMumpsGetInfo_C", own_entries, &entries);
  return static_cast<double>(entries) * (entries < 0 ? -1e6 : 1) * sizeof(PetscScalar);
}

double LastResort::bytes() const {
  MatInfo info{};
  check(MatGetInfo(matrix_, MAT_LOCAL, &info));
  return factor_bytes() + info.nz_used * (sizeof(PetscScalar) + sizeof(PetscInt));
}

}  // namespace fpm
