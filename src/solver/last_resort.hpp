// Exact, pivoted factors of the whole matrix, by MUMPS on all ranks and in PETSc's own scalars. They are applied once,
// as -pc_type lu applies them, and so are one fixed linear operator.
#pragma once

#include <array>
#include <optional>
#include <vector>

#include "dense/matrix.hpp"
#include "sparse/mumps.hpp"

namespace fpm {

// All methods that take vectors are collective.
class LastResort {
 public:
  // Collective. A singular matrix is no error yet, so that a program can still ask MUMPS about it. If it
  // `may_scale`, the factors may be those of a scaled matrix, which serve solves only.
  LastResort(Mat matrix, const MumpsControls& controls, bool declared_singular, bool may_scale);

  bool is_scaled() const { return scales_.has_value(); }

  void require_factors() const;

  // x = inv(A) b, or inv(A') b.
  void solve(View<PetscScalar> b, View<PetscScalar> x, bool transposed) const;

  // Whether a system may have no solution, since the matrix is singular to working precision.
  bool is_singular() const { return singular_; }

  // Whether A 1 = 0 to rounding, the mark of a missing boundary condition.
  bool annuls_constants() const { return annuls_constants_; }

  // For a singular matrix and one column: whether x leaves next to nothing of b.
  bool is_solution(View<PetscScalar> b, View<PetscScalar> x, bool transposed) const;

  Mat factor() const { return mumps_factor(solver_); }
  double factor_bytes() const;  // on this rank
  double bytes() const;

 private:
  void weigh(Mat magnitudes);
  void undo_one_sided_scaling(Mat magnitudes);
  void scale(View<PetscScalar> columns, bool by_rows, bool inversely = false) const;
  void compute_factors(const MumpsControls& controls, bool cholesky);
  bool is_symmetric() const;
  bool has_grown(Vec b, Vec x) const;
  void refine(View<PetscScalar> b, View<PetscScalar> x, bool transposed) const;
  bool probes_singular(Mat magnitudes, Vec solution) const;
  Handle<Vec> random_vector() const;
  Handle<Vec> as_vector(View<PetscScalar> column) const;

  Handle<Mat> matrix_;
  Handle<PC> solver_;
  std::optional<Error> failure_;
  bool singular_ = false, annuls_constants_ = false;
  int steps_ = 0;  // of refinement
  double consistency_ = 0;
  std::optional<std::vector<double>> scales_;  // of the rows, or else of the columns
  bool scales_rows_ = true;
  std::array<Handle<Vec>, 2> weights_;  // of the equations of A and of A'
};

Error singular_matrix();

}  // namespace fpm
