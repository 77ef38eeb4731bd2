#include "refine/refinement.hpp"

#include <cmath>
#include <random>

namespace fpm {
namespace {

constexpr double epsilon = std::numeric_limits<double>::epsilon();

// What a pass leaves of the scaled residual if it is brisk, if it stagnates, and if it is past acceleration.
constexpr double brisk = 0.1, stagnant = 0.5, hopeless = 100;

// About so many accelerated passes cost as much as more accurate factors.
constexpr int most_accelerated_passes = 64;

// Backward errors: that of rounding alone, and one that will do in rows where the field is weak.
constexpr double stable = 8 * epsilon, stable_enough = 2e-13;

// A residual that is this fraction of b in every scaling needs no look at its rows.
constexpr double negligible = 1e-13;

// Fractions of b that the rounding errors of a large x reach. From the first on, the answer has so few digits that the
// last one is worth a pass. From the second on, the matrix may be singular.
constexpr double ill_conditioned = 1e-11, suspect = 1e-7;

double unit_of(const Measure& measure) { return measure.scaled > 0 ? std::clamp(measure.scaled, 1e-300, 1e300) : 1; }

// What is left of the scaled residual, or of the backward error if that is known and has fallen more.
double gain_of(const Measure& now, const Measure& before) {
  const double gain = now.scaled == 0 ? 0 : now.scaled / before.scaled;
  return std::isfinite(before.backward_error) ? std::min(gain, now.backward_error / before.backward_error) : gain;
}

Error singular_matrix() {
  return Error(singular, "The matrix is singular to working precision. Check its boundary conditions, or add some ",
               "damping");
}

}  // namespace

Refinement::Refinement(Solver& solver, const Source& source, bool transposed)
    : solver_(solver), source_(source), transposed_(transposed) {}

// To the factors as they are now.
void Refinement::attach(View<Complex> b) {
  residual_.emplace(solver_.current(source_.matrix), scaling(), transposed_);
  collectively(comm_of(source_.matrix), [&] { solver_.factorization().fields().reserve_residuals(b.cols); });
  measures_ = residual_->start(b);
  for (int j = 0; j < b.cols; ++j) sizes_[j] = unit_of(measures_[j]);
}

void Refinement::start(View<Complex> b, View<Complex> x, bool from_zero) {
  acceleration_.reset();
  attach(b);
  finished_ = resonant_ = {};
  passes_ = 0;
  from_zero_ = from_zero;
  by_rows_ = false;
  if (!from_zero) update_residual(b, x);
}

// A residual is kept in the units of the one before. If single precision cannot hold it so, it is computed again.
void Refinement::update_residual(View<Complex> b, View<Complex> x) {
  VectorFields& fields = solver_.factorization().fields();
  const auto keep = [&](int j, int first_row, int count, const Complex* values) {
    fields.keep_residual(j, first_row, count, values, sizes_[j], transposed_);
    if (acceleration_) acceleration_->keep_residual(j, first_row, count, values);
  };
  from_zero_ = false;
  for (bool fits = false; !fits;) {
    for (int j = 0; j < b.cols; ++j) sizes_[j] = unit_of(measures_[j]);
    measures_ = residual_->compute(b, x, by_rows_, std::cref(keep));
    fits = true;
    for (int j = 0; j < b.cols; ++j) {
      const double size = measures_[j].scaled;
      if (size > 0 && std::isfinite(size) && std::abs(std::log10(unit_of(measures_[j]) / sizes_[j])) > 15) fits = false;
      const double error = measures_[j].backward_error;
      if ((std::isfinite(size) && error <= stable) || (error <= stable_enough && near_rounding(j, 2)))
        finished_[j] = true;
    }
  }
}

void Refinement::judge_by_rows(View<Complex> b, View<Complex> x) {
  if (!std::exchange(by_rows_, true)) update_residual(b, x);
}

bool Refinement::meets(int column, double rtol, double atol) const {
  const double size = norm(column);
  return std::isfinite(size) &&
         (size <= atol || (size <= rtol * first(column).norm && (finished_[column] || even(column, rtol))));
}

bool Refinement::even(int column, double fraction) const {
  constexpr double slack = 10;
  return measures_[column].scaled <= slack * fraction * first(column).scaled &&
         measures_[column].defect <= slack * fraction * first(column).defect;
}

bool Refinement::near_rounding(int column, double margin) const {
  const Measure& now = measures_[column];
  return std::isfinite(now.scaled) && now.scaled <= margin * epsilon * (now.solution + first(column).scaled);
}

void Refinement::correct(View<Complex> b, View<Complex> x) {
  PinnedRows& pinned = residual_->pinned();
  if (acceleration_)
    acceleration_->replace_stalled_residuals([&](int j, int first_row, int count, const Complex* values) {
      solver_.factorization().fields().keep_residual(j, first_row, count, values, 1, transposed_);
    });
  const View<Complex> target = acceleration_ ? acceleration_->new_direction() : x;
  const Pass pass{transposed_, !acceleration_};  // a missed mode would amplify the noise of single precision
  solver_.factorization().add_solution(
      {from_zero_ ? std::optional(b) : std::nullopt, sizes_.data(), &residual_->support()}, target, pass);
  if (residual_->is_real())  // the closures of the leaves are not
    for (int j = 0; j < b.cols; ++j) std::for_each_n(target.column(j), b.rows, [](Complex& entry) { entry.imag(0); });
  if (acceleration_) {
    for (int j = 0; j < b.cols; ++j) pinned.relax(nullptr, target.column(j));
    acceleration_->advance(x, *residual_, sizes_.data(), measures_);
    solver_.accelerated_passes += b.cols;
  }
  for (int j = 0; j < b.cols; ++j) pinned.relax(b.column(j), x.column(j));
  update_residual(b, x);
  ++passes_;
  const Measure& now = measures_[0];
  check(PetscInfo(source_.owner, "Pass %d leaves %.1e of b, %.1e when scaled, and %.1e of x\n", passes_,
                  now.norm / first(0).norm, now.scaled / first(0).scaled, now.scaled / now.solution));
  if (by_rows_) check(PetscInfo(source_.owner, "The backward error is %.1e\n", now.backward_error));
}

// Among the open columns that rounding does not explain. One that stagnates near it is judged by its rows from then on.
double Refinement::slowest_gain(View<Complex> b, View<Complex> x, const Open& open, const Residual::Measures& before) {
  const Residual::Measures after = measures_;
  double slowest = 0;
  for (int j = 0; j < b.cols; ++j) {
    const double gain = gain_of(after[j], before[j]);
    if (!open[j] || finished_[j]) continue;
    if (accepts_rounding_ && near_rounding(j, 1024)) {
      if (gain > 0 && gain < stagnant) continue;
      const bool first_look = !std::isfinite(after[j].backward_error);
      judge_by_rows(b, x);
      if (finished_[j] || first_look) continue;
    }
    slowest = std::max(slowest, gain);
  }
  return slowest;
}

// After an accelerated pass that ends a cycle or shows it to be in vain. False if the solver has been improved.
bool Refinement::end_cycle(View<Complex> b, View<Complex> x, const Open& open, double gain) {
  bool all_finished = true;
  for (int j = 0; j < b.cols; ++j) {
    if (gain > stagnant && measures_[j].backward_error <= stable_enough) finished_[j] = true;
    all_finished = all_finished && (finished_[j] || !open[j]);
  }
  if (all_finished) return true;
  const bool worthwhile = gain <= 1e-3 && solver_.accelerated_passes <= most_accelerated_passes;
  if (!worthwhile && improve(b, x)) return false;
  if (acceleration_->full()) {
    if (gain > stagnant) throw singular_matrix();
    begin_cycle(b, x);
  }
  return true;
}

void Refinement::begin_cycle(View<Complex> b, View<Complex> x) {
  acceleration_.emplace(comm_of(source_.matrix), scaling(), transposed_, b.rows, b.cols);
  update_residual(b, x);
  before_cycle_ = measures_;
}

// After a pass with this gain. False if the solver has been improved, and all starts again.
bool Refinement::keep_going(View<Complex> b, View<Complex> x, const Open& open, double gain) {
  if (!std::isfinite(gain)) {
    if (improve(b, x)) return false;
    throw singular_matrix();
  }
  if (acceleration_) {
    acceleration_->judge_step(gain <= brisk);
    gain = 0;
    for (int j = 0; j < b.cols; ++j)
      if (open[j] && !finished_[j]) gain = std::max(gain, gain_of(measures_[j], before_cycle_[j]));
    // A few steps may go into finding the missed modes. After them, each should halve the residual.
    const bool on_course = gain <= std::pow(stagnant, acceleration_->steps() - 4);
    return (on_course && !acceleration_->full()) || end_cycle(b, x, open, gain);
  }
  // The first residual is that of a whole field, and may well be larger than a point source.
  if (gain <= brisk || passes_ == 1) return true;
  const bool spent = solver_.accelerated_passes > most_accelerated_passes;
  if ((tightens_first_ || spent || gain > hopeless) && improve(b, x)) return false;
  check(PetscInfo(source_.owner, "A pass leaves %.2g of the residual; accelerating\n", gain));
  begin_cycle(b, x);
  return true;
}

// The last resort is for factors that are unstable. It would not help where they are stable and the matrix is singular.
bool Refinement::improve(View<Complex> b, View<Complex> x) {
  bool unstable = false;
  for (int j = 0; j < b.cols; ++j) unstable = unstable || !near_rounding(j, 1024);
  if (!solver_.can_improve(source_.matrix, unstable)) return false;
  acceleration_.reset();
  residual_.reset();
  solver_.improve(source_);
  has_improved_ = true;
  fill(x, Complex{});
  start(b, x, true);
  return true;
}

void Refinement::step(View<Complex> b, View<Complex> x, const Open& open) {
  for (int j = 0; j < b.cols; ++j)
    if (!std::isfinite(measures_[j].scaled) || !std::isfinite(norm(j)))
      throw Error(not_finite, "The right-hand side or the initial guess holds NaN or Inf");
  for (bool done = false; !done;) {
    if (passes_ == 0 && residual_->pinned().on_any_rank()) {
      for (int j = 0; j < b.cols; ++j) residual_->pinned().relax(b.column(j), x.column(j));
      update_residual(b, x);
    }
    const Residual::Measures before = measures_;
    correct(b, x);
    const bool finite = std::all_of(measures_.begin(), measures_.begin() + b.cols, [](const Measure& measure) {
      return std::isfinite(measure.scaled + measure.norm);
    });
    done = keep_going(b, x, open, finite ? slowest_gain(b, x, open, before) : std::numeric_limits<double>::infinity());
  }
  for (int j = 0; j < b.cols && accepts_rounding_ && solver_.evidence < Evidence::regular; ++j) {
    if (resonant_[j] || !near_rounding(j, 1024) || epsilon * measures_[j].solution <= suspect * first(j).scaled)
      continue;
    resonant_[j] = is_resonance(b, x, j);
    if (!resonant_[j]) require_regular(b, x, j);
  }
}

// If A is symmetric and x is nearly one mode, |x' A x| / |x|^2 is that mode's singular value. Other modes could raise
// this estimate, so it counts only where x also solves the system to several digits.
bool Refinement::is_resonance(View<Complex> b, View<Complex> x, int column) const {
  const Measure& now = measures_[column];
  if (!scaling().symmetric || epsilon * now.solution > 100 * suspect * first(column).scaled) return false;
  Complex product = 0;
  for (int i = 0; i < x.rows; ++i) {
    const Complex row = scaling().row(i), source = b(i, column), field = x(i, column) / now.solution;
    product += transposed_ ? times(field / row, source * scaling().column(i))
                           : times(field / scaling().column(i), times(source, row));
  }
  reduce(comm_of(source_.matrix), reinterpret_cast<double*>(&product), 2, MPI_SUM);
  const double least = (std::abs(product) - now.scaled) / now.solution;
  if (!(least > 64 * epsilon)) return false;
  check(PetscInfo(source_.owner, "This is a resonance of a regular matrix, with a singular value near %.0e\n", least));
  return true;
}

// A huge x is backward stable whether the matrix is ill-conditioned or singular. If it is singular, then x is a null
// vector, and A' y = conj(x) has no solution: no y leaves a residual below the right-hand side.
void Refinement::require_regular(View<Complex> b, View<Complex> x, int column) {
  Matrix<Complex> vectors;
  collectively(comm_of(source_.matrix), [&] { vectors = zeros<Complex>(x.rows, 2); });
  const View<Complex> c = vectors.columns(0, 1), y = vectors.columns(1, 1);
  for (int i = 0; i < x.rows; ++i) {
    const double unit = scaling().of_solution(i, transposed_);
    c(i, 0) = std::conj(x(i, column)) / unit / measures_[column].solution / unit;
  }
  residual_.reset();

  Refinement opposite(solver_, source_, !transposed_);
  opposite.accepts_rounding_ = false;
  opposite.start(c, y, true);
  do opposite.step(c, y, {true});
  while (opposite.measures_[0].scaled > stagnant * opposite.first(0).scaled);
  if (epsilon * opposite.measures_[0].solution > stagnant * opposite.first(0).scaled) throw singular_matrix();
  solver_.evidence = Evidence::regular;

  if (opposite.has_improved_) acceleration_.reset();
  attach(b);
  update_residual(b, x);
}

Refinement::Open Refinement::short_of_direct(View<Complex> b, View<Complex> x) {
  const auto find_open = [&] {
    Open open{};
    for (int j = 0; j < b.cols; ++j) open[j] = !finished_[j] && !(near_rounding(j, 4) && meets(j, negligible, 0));
    return open;
  };
  const Open open = find_open();
  for (int j = 0; j < b.cols; ++j)
    if (open[j] && !(near_rounding(j, 4) && measures_[j].scaled <= ill_conditioned * first(j).scaled)) return open;
  if (open != Open{}) judge_by_rows(b, x);
  return find_open();
}

void Refinement::solve(View<Complex> b, View<Complex> x) {
  fill(x, Complex{});
  start(b, x, true);
  for (Open open; (open = short_of_direct(b, x)) != Open{};) step(b, x, open);
}

void Refinement::prove(Evidence wanted) {
  MPI_Comm comm = comm_of(source_.matrix);
  Matrix<Complex> vectors;
  const int size = solver_.current(source_.matrix).rows()->own();
  collectively(comm, [&] { vectors = zeros<Complex>(size, 2); });
  const View<Complex> b = vectors.columns(0, 1), x = vectors.columns(1, 1);
  const bool real = solver_.form()->is_real();
  std::minstd_rand random(rank_in(comm) + 1);
  const auto uniform = [&] { return static_cast<double>(random()) / std::minstd_rand::max() - 0.5; };
  for (int i = 0; i < size; ++i)
    b(i, 0) = Complex{uniform(), real ? 0 : uniform()} / scaling().of_source(i, transposed_);

  // Each mode has a share of about 1 / sqrt(size) in b, so none can hide below this.
  constexpr double fraction = 1e-6;
  tightens_first_ = wanted == Evidence::contracting;
  start(b, x, true);
  do step(b, x, {true});
  while (!finished_[0] && measures_[0].scaled > fraction * first(0).scaled);
  solver_.evidence = wanted;
}

}  // namespace fpm
