// Iterative refinement, x += P (b - A x), of a few right-hand sides at once. One pass gains four or five digits, so
// a Krylov space would save nothing. Where a pass gains too little, the solver is improved.
#pragma once

#include <array>

#include "solver/residual.hpp"
#include "solver/solver.hpp"

namespace fpm {

// All methods are collective. Each takes b and x anew, so that the caller may return them to PETSc in between.
class Refinement {
 public:
  // Eight single-precision complex numbers fill a vector, and more columns would only cost memory.
  static constexpr int most_columns = 8;
  using Open = std::array<bool, most_columns>;  // the columns that are not yet good enough

  Refinement(Solver& solver, const Source& source, bool transposed);

  // Measures the first residual. With `from_zero`, x must be zero.
  void start(View<Complex> b, View<Complex> x, bool from_zero);

  // One pass that gains on the open columns. False if none can, because rounding errors are all that is left of their
  // residuals. Throws if the matrix cannot be inverted.
  bool step(View<Complex> b, View<Complex> x, const Open& open);

  const Measure& measure(int column) const { return measures_[column]; }
  const Measure& first_measure(int column) const { return first_measures_[column]; }  // that of x = 0

  // From x = 0 until the defect is this fraction of the first, or as small as LU would leave it.
  void solve(View<Complex> b, View<Complex> x, double fraction = 0);

  // Solves for a random right-hand side, which fails if the matrix is singular.
  void prove();

 private:
  void update_residual(View<Complex> b, View<Complex> x);
  bool at_rounding_level(int column, double margin) const;

  Solver& solver_;
  const Source& source_;
  bool transposed_;

  std::optional<Residual> residual_;
  std::array<Measure, most_columns> measures_, first_measures_;
  std::array<double, most_columns> sizes_{};  // by which the next sources are divided
  bool from_zero_ = true;                     // the residual is b
};

}  // namespace fpm
