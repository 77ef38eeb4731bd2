#include "refine/refinement.hpp"

#include <cmath>

#include "matrix/magnitudes.hpp"

namespace fpm {
namespace {

constexpr double epsilon = std::numeric_limits<double>::epsilon();

// Backward errors: that of rounding alone, and one that will do in rows where the field is weak.
constexpr double stable = 8 * epsilon, stable_enough = 2e-13;

// Multiples of the rounding errors of x: a residual within these is at them, close to them, or soon will be.
constexpr double at_rounding = 2, close_to_rounding = 4, within_reach_of_rounding = 1024;

// A residual that is this fraction of b in every scaling needs no look at its rows.
constexpr double negligible = 1e-13;

// If rounding errors reach this fraction of b, the answer has so few digits that the last one is worth a pass.
constexpr double ill_conditioned = 1e-11;

// How many decades a residual may fall or rise in one pass, and still fit single precision in its old units.
constexpr double most_decades = 15;

double unit_of(const Measure& measure) { return measure.scaled > 0 ? std::clamp(measure.scaled, 1e-300, 1e300) : 1; }

bool is_finite(const Measure& measure) { return std::isfinite(measure.scaled + measure.norm); }

// What is left of the scaled residual, or of the backward error if that is known and has fallen more.
double gain_of(const Measure& now, const Measure& before) {
  const double gain = now.scaled == 0 ? 0 : now.scaled / before.scaled;
  return std::isfinite(before.backward_error) ? std::min(gain, now.backward_error / before.backward_error) : gain;
}

}  // namespace

Refinement::Refinement(Solver& solver, const Input& input, bool transposed)
    : solver_(solver), input_(input), transposed_(transposed) {}

template <class Work>
void Refinement::with_vectors(const Work& work) {
  const Tally tally(solver_.history, &History::solve_flops);
  const Threads crew(solver_.threads());
  vectors_([&](View<Complex> b, View<Complex> x) {
    b_ = b;
    x_ = x;
    work();
  });
}

bool Refinement::run(Vectors vectors, bool from_zero, const Goal& goal) {
  vectors_ = std::move(vectors);
  with_vectors([&] { start(from_zero); });
  for (Open open; !solver_.last_resort() && (open = goal.open()) != Open{};)
    with_vectors([&] { step(open, goal.tolerance); });
  return !solver_.last_resort();
}

bool Refinement::run(View<Complex> b, View<Complex> x, bool from_zero, const Goal& goal) {
  return run([=](const ScalarForm::Solve& work) { work(b, x); }, from_zero, goal);
}

// One pass for the sake of the open columns, with whatever factors the policy finds fit for it.
void Refinement::step(const Open& open, double tolerance) {
  if (!std::all_of(measures_.begin(), measures_.begin() + b_.cols, is_finite))
    throw Error(not_finite, "The right-hand side or the initial guess holds NaN or Inf");
  for (;;) {
    if (passes_ == 0 && residual_->pinned().on_any_rank()) {
      for (int j = 0; j < b_.cols; ++j) residual_->pinned().relax(b_.column(j), x_.column(j));
      update_residual();
    }
    const Residual::Measures before = measures_;
    correct();
    const Progress made = progress(open, before);
    Decision decision;
    for (int j = 0; j < b_.cols && decision.remedy == Remedy::none && std::isfinite(made.gain); ++j)
      decision = decide(amplification(j), tolerance, input_);
    if (decision.remedy == Remedy::none) decision = decide(made, solver_, input_);
    if (decision.remedy == Remedy::none) return;

    acceleration_.reset();
    if (decision.remedy != Remedy::accelerate) residual_.reset();
    carry_out(decision, solver_, input_);
    if (decision.remedy == Remedy::accelerate) {
      acceleration_.emplace(comm(), scaling(), transposed_, b_.rows, b_.cols);
      update_residual();
      before_cycle_ = measures_;
      return;
    }
    fill(x_, Complex{});
    if (solver_.last_resort()) return;
    start(true);
  }
}

void Refinement::start(bool from_zero) {
  acceleration_.reset();
  residual_.emplace(solver_.current(input_.matrix), scaling(), transposed_);
  collectively(comm(), [&] { solver_.factorization().fields().reserve_residuals(b_.cols); });
  measures_ = residual_->start(b_);
  for (int j = 0; j < b_.cols; ++j) sizes_[j] = unit_of(measures_[j]);
  finished_ = {};
  examined_ = {};
  passes_ = 0;
  from_zero_ = from_zero;
  by_rows_ = false;
  if (!from_zero) update_residual();
}

void Refinement::correct() {
  PinnedRows& pinned = residual_->pinned();
  if (acceleration_)
    acceleration_->replace_stalled_residuals([&](int j, int first_row, int count, const Complex* values) {
      solver_.factorization().fields().keep_residual(j, first_row, count, values, 1, transposed_);
    });
  const View<Complex> target = acceleration_ ? acceleration_->new_direction() : x_;
  const Pass pass{transposed_, !acceleration_};  // a missed mode would amplify the noise of single precision
  solver_.factorization().add_solution(
      {from_zero_ ? std::optional(b_) : std::nullopt, sizes_.data(), &residual_->support()}, target, pass);
  if (residual_->is_real())  // the closures of the leaves are not
    for (int j = 0; j < b_.cols; ++j) std::for_each_n(target.column(j), b_.rows, [](Complex& entry) { entry.imag(0); });
  if (acceleration_) {
    for (int j = 0; j < b_.cols; ++j) pinned.relax(nullptr, target.column(j));
    acceleration_->advance(x_, *residual_, sizes_.data(), measures_);
    solver_.accelerated_passes += b_.cols;
  }
  for (int j = 0; j < b_.cols; ++j) pinned.relax(b_.column(j), x_.column(j));
  update_residual();
  ++passes_;
  ++solver_.history.passes;
  const Measure& now = measures_[0];
  check(PetscInfo(input_.owner, "Pass %d leaves %.1e of b, %.1e when scaled, and %.1e of x\n", passes_,
                  now.norm / first(0).norm, scaled_fraction(0), now.scaled / now.solution));
  if (by_rows_) check(PetscInfo(input_.owner, "The backward error is %.1e\n", now.backward_error));
}

// A residual is kept in the units of the one before. If single precision cannot hold it so, it is computed again.
void Refinement::update_residual() {
  VectorFields& fields = solver_.factorization().fields();
  const auto keep = [&](int j, int first_row, int count, const Complex* values) {
    fields.keep_residual(j, first_row, count, values, sizes_[j], transposed_);
    if (acceleration_) acceleration_->keep_residual(j, first_row, count, values);
  };
  from_zero_ = false;
  for (bool fits = false; !fits;) {
    for (int j = 0; j < b_.cols; ++j) sizes_[j] = unit_of(measures_[j]);
    measures_ = residual_->compute(b_, x_, by_rows_, std::cref(keep));
    fits = true;
    for (int j = 0; j < b_.cols; ++j) {
      const double size = measures_[j].scaled, error = measures_[j].backward_error;
      if (size > 0 && std::isfinite(size) && std::abs(std::log10(unit_of(measures_[j]) / sizes_[j])) > most_decades)
        fits = false;
      if ((std::isfinite(size) && error <= stable) || (error <= stable_enough && near_rounding(j, at_rounding)))
        finished_[j] = true;
    }
  }
}

void Refinement::judge_by_rows() {
  if (!std::exchange(by_rows_, true)) update_residual();
}

// Among the open columns that rounding does not explain. One that stagnates near it is judged by its rows from then on.
double Refinement::slowest_gain(const Open& open, const Residual::Measures& before) {
  const Residual::Measures after = measures_;
  double slowest = 0;
  for (int j = 0; j < b_.cols; ++j) {
    const double gain = gain_of(after[j], before[j]);
    if (!open[j] || finished_[j]) continue;
    if (near_rounding(j, within_reach_of_rounding)) {
      if (gain > 0 && gain < stagnant_gain) continue;
      const bool first_look = !std::isfinite(after[j].backward_error);
      judge_by_rows();
      if (finished_[j] || first_look) continue;
    }
    slowest = std::max(slowest, gain);
  }
  return slowest;
}

Progress Refinement::progress(const Open& open, const Residual::Measures& before) {
  if (!std::all_of(measures_.begin(), measures_.begin() + b_.cols, is_finite)) return {passes_, HUGE_VAL, std::nullopt};
  const double of_pass = slowest_gain(open, before);
  if (!acceleration_ || !std::isfinite(of_pass)) return {passes_, of_pass, std::nullopt};

  acceleration_->judge_step(of_pass <= fast_gain);
  const auto of_cycle = [&] {
    Progress made{passes_, 0, Progress::Cycle{acceleration_->steps(), acceleration_->full()}};
    for (int j = 0; j < b_.cols; ++j)
      if (open[j] && !finished_[j]) made.gain = std::max(made.gain, gain_of(measures_[j], before_cycle_[j]));
    return made;
  };
  // A column that a whole cycle cannot improve may be good enough already.
  if (const Progress made = of_cycle(); made.ends_cycle() && made.gain > stagnant_gain)
    for (int j = 0; j < b_.cols; ++j) finished_[j] = finished_[j] || measures_[j].backward_error <= stable_enough;
  return of_cycle();
}

// |x| / |A x| is a lower bound for the norm of the inverse, however poor x is.
Amplification Refinement::amplification(int column) {
  const Measure& now = measures_[column];
  const double image = first(column).scaled + now.scaled;
  Amplification found{image > 0 ? epsilon * now.solution / image : 0, std::nullopt};
  if (found.is_worth_a_look() && near_rounding(column, within_reach_of_rounding) &&
      found.noise > 2 * examined_[column]) {
    examined_[column] = found.noise;
    found.mode = {cosine(comm(), b_.columns(column, 1), x_.columns(column, 1)), singular_value(column)};
  }
  return found;
}

// If A is symmetric and x is nearly one mode, |x' A x| / |x|^2 is that mode's singular value.
double Refinement::singular_value(int column) const {
  if (!scaling().symmetric) return 0;
  const Measure& now = measures_[column];
  Complex product = 0;
  for (int i = 0; i < x_.rows; ++i) {
    const Complex row = scaling().row(i), source = b_(i, column), field = x_(i, column) / now.solution;
    product += transposed_ ? times(field / row, source * scaling().column(i))
                           : times(field / scaling().column(i), times(source, row));
  }
  reduce(comm(), reinterpret_cast<double*>(&product), 2, MPI_SUM);
  const double least = (std::abs(product) - now.scaled) / now.solution;
  check(PetscInfo(input_.owner, "The solution is a mode with a singular value near %.0e\n", least));
  return least > 0 ? least : 0;
}

bool Refinement::meets(int column, double rtol, double atol) const {
  const double size = norm(column);
  return std::isfinite(size) &&
         (size <= atol || (size <= rtol * first(column).norm && (finished_[column] || even(column, rtol))));
}

bool Refinement::even(int column, double fraction) const {
  return measures_[column].scaled <= uneven_slack * fraction * first(column).scaled &&
         measures_[column].defect <= uneven_slack * fraction * first(column).defect;
}

bool Refinement::near_rounding(int column, double margin) const {
  const Measure& now = measures_[column];
  return std::isfinite(now.scaled) && now.scaled <= margin * epsilon * (now.solution + first(column).scaled);
}

Refinement::Open Refinement::short_of_direct() {
  const auto find_open = [&] {
    Open open{};
    for (int j = 0; j < b_.cols; ++j)
      open[j] = !finished_[j] && !(near_rounding(j, close_to_rounding) && meets(j, negligible, 0));
    return open;
  };
  const Open open = find_open();
  for (int j = 0; j < b_.cols; ++j)
    if (open[j] && !(near_rounding(j, close_to_rounding) && scaled_fraction(j) <= ill_conditioned)) return open;
  if (open != Open{}) with_vectors([&] { judge_by_rows(); });
  return find_open();
}

}  // namespace fpm
