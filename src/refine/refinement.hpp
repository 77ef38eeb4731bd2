// Iterative refinement, x += P (b - A x), of a few right-hand sides at once. A pass gains about four digits. This is
// the one loop that every call goes through: a goal says when it ends, and the policy what to do if passes gain too
// little.
#pragma once

#include "refine/acceleration.hpp"
#include "refine/policy.hpp"

namespace fpm {

// By how much a residual may miss its tolerance in another scaling of the rows.
constexpr double uneven_slack = 10;

// All methods that are not const are collective.
class Refinement {
 public:
  static constexpr int most_columns = Residual::most_columns;
  using Open = std::array<bool, most_columns>;  // the columns that are not yet good enough

  struct Goal {
    std::function<Open()> open;  // is asked before the first pass, and after each
    double tolerance = 0;        // the fraction of b that may be left; 0 for a direct solve
  };

  // Lends b and x to some work. They are back with their owner while the goal is asked, which monitors need.
  using Vectors = std::function<void(const ScalarForm::Solve&)>;

  Refinement(Solver& solver, const Input& input, bool transposed);

  // With `from_zero`, x must be zero. If the policy takes the last resort, this stops with x = 0, and returns false.
  bool run(Vectors vectors, bool from_zero, const Goal& goal);
  bool run(View<Complex> b, View<Complex> x, bool from_zero, const Goal& goal);

  // What a goal may ask.
  double norm(int column) const { return measures_[column].norm; }
  double scaled_fraction(int column) const { return measures_[column].scaled / first(column).scaled; }

  // Whether the residual meets a relative or an absolute tolerance. For the first it must also be even.
  bool meets(int column, double rtol, double atol) const;

  // Whether the residual is not much more than this fraction of b in the other scalings of the rows. A few huge rows
  // could hide the rest.
  bool even(int column, double fraction) const;

  // Whether rounding errors are all that is left in each row, so that no pass can help.
  bool finished(int column) const { return finished_[column]; }

  // The columns that are not yet as good as a pivoting LU would leave them. It may look at each row to tell.
  Open short_of_direct();

 private:
  const Measure& first(int column) const { return residual_->first()[column]; }
  const Scaling& scaling() const { return solver_.factorization().scaling(); }
  MPI_Comm comm() const { return comm_of(input_.matrix); }
  bool near_rounding(int column, double margin) const;

  template <class Work>
  void with_vectors(const Work& work);

  void start(bool from_zero);
  void step(const Open& open, double tolerance);
  void correct();
  void update_residual();
  void judge_by_rows();
  double slowest_gain(const Open& open, const Residual::Measures& before);
  Progress progress(const Open& open, const Residual::Measures& before);
  Amplification amplification(int column);
  double singular_value(int column) const;

  Solver& solver_;
  const Input& input_;
  bool transposed_;

  Vectors vectors_;
  View<Complex> b_, x_;  // while they are lent

  std::optional<Residual> residual_;
  Residual::Measures measures_;
  std::array<double, most_columns> sizes_{};     // by which the next sources are divided
  std::array<double, most_columns> examined_{};  // the noise at which a large x was last looked at
  Open finished_{};
  int passes_ = 0;
  bool from_zero_ = true;  // the residual is b
  bool by_rows_ = false;

  std::optional<Acceleration> acceleration_;
  Residual::Measures before_cycle_;
};

}  // namespace fpm
