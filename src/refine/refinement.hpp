// Iterative refinement, x += P (b - A x), of a few right-hand sides at once. A pass gains about four digits. Where it
// gains too little the iteration is accelerated, and where that fails too the solver is improved.
#pragma once

#include "refine/acceleration.hpp"
#include "solver/solver.hpp"

namespace fpm {

// All methods that are not const are collective. Each takes b and x anew, so that the caller may return them to PETSc
// in between.
class Refinement {
 public:
  static constexpr int most_columns = Residual::most_columns;
  using Open = std::array<bool, most_columns>;  // the columns that are not yet good enough

  Refinement(Solver& solver, const Source& source, bool transposed);

  // Measures the first residual. With `from_zero`, x must be zero.
  void start(View<Complex> b, View<Complex> x, bool from_zero);

  // One pass for the sake of the open columns. Throws if the matrix is singular.
  void step(View<Complex> b, View<Complex> x, const Open& open);

  double norm(int column) const { return measures_[column].norm; }

  // Whether the residual meets a relative or an absolute tolerance. For the first it must also be even.
  bool meets(int column, double rtol, double atol) const;

  // Whether the residual is not much more than this fraction of b in the other scalings of the rows. A few huge rows
  // could hide the rest.
  bool even(int column, double fraction) const;

  // Whether rounding errors are all that is left in each row, so that no step can help.
  bool finished(int column) const { return finished_[column]; }

  // The columns that are not yet as good as a pivoting LU would leave them. It may look at each row to tell.
  Open short_of_direct(View<Complex> b, View<Complex> x);

  // From x = 0 until there are none.
  void solve(View<Complex> b, View<Complex> x);

  // Solves for a random right-hand side, which gives the solver this evidence. Throws if the matrix is singular.
  void prove(Evidence wanted);

 private:
  const Measure& first(int column) const { return residual_->first()[column]; }
  const Scaling& scaling() const { return solver_.factorization().scaling(); }
  bool near_rounding(int column, double margin) const;

  void attach(View<Complex> b);
  void correct(View<Complex> b, View<Complex> x);
  void update_residual(View<Complex> b, View<Complex> x);
  void judge_by_rows(View<Complex> b, View<Complex> x);
  double slowest_gain(View<Complex> b, View<Complex> x, const Open& open, const Residual::Measures& before);
  bool keep_going(View<Complex> b, View<Complex> x, const Open& open, double gain);
  void begin_cycle(View<Complex> b, View<Complex> x);
  bool end_cycle(View<Complex> b, View<Complex> x, const Open& open, double gain);
  bool improve(View<Complex> b, View<Complex> x);
  bool is_resonance(View<Complex> b, View<Complex> x, int column) const;
  void require_regular(View<Complex> b, View<Complex> x, int column);

  Solver& solver_;
  const Source& source_;
  bool transposed_;
  bool tightens_first_ = false;  // and accelerates only exact factors
  bool accepts_rounding_ = true;
  bool has_improved_ = false;

  std::optional<Residual> residual_;
  Residual::Measures measures_;
  std::array<double, most_columns> sizes_{};  // by which the next sources are divided
  Open finished_{}, resonant_{};
  int passes_ = 0;
  bool from_zero_ = true;  // the residual is b
  bool by_rows_ = false;

  std::optional<Acceleration> acceleration_;
  Residual::Measures before_cycle_;
};

}  // namespace fpm
