#include "solver/refinement.hpp"

#include <cmath>
#include <limits>
#include <random>

namespace fpm {
namespace {

// A pass must shrink the defect by this factor.
constexpr double least_gain = 0.3;

// A solution so large that its rounding errors are this fraction of b belongs to a singular matrix.
constexpr double meaningless = 1e-6;

double unit_of(const Measure& measure) { return std::clamp(measure.source, 1e-300, 1e300); }

}  // namespace

Refinement::Refinement(Solver& solver, const Source& source, bool transposed)
    : solver_(solver), source_(source), transposed_(transposed) {}

void Refinement::start(View<Complex> b, View<Complex> x, bool from_zero) {
  const Ghosts* ghosts = solver_.has_factored(source_.matrix) ? &solver_.layout()->regions.ghosts() : nullptr;
  residual_.emplace(source_.matrix, ghosts, transposed_);
  collectively(comm_of(source_.matrix), [&] { solver_.factorization().fields().reserve_residuals(b.cols); });
  from_zero_ = from_zero;
  residual_->measure(b, solver_.factorization().scaling(), measures_.data());
  first_measures_ = measures_;
  for (int j = 0; j < b.cols; ++j) sizes_[j] = unit_of(measures_[j]);
  if (!from_zero) update_residual(b, x);
}

// A residual is kept in the units of the one before. If single precision cannot hold it so, it is computed again.
void Refinement::update_residual(View<Complex> b, View<Complex> x) {
  Factorization& factorization = solver_.factorization();
  const auto keep = [&](int j, int first, int count, const Complex* values) {
    factorization.fields().keep_residual(j, first, count, values, sizes_[j], transposed_);
  };
  for (bool fits = false; !fits;) {
    for (int j = 0; j < b.cols; ++j) sizes_[j] = unit_of(measures_[j]);
    residual_->compute(b, x, factorization.scaling(), measures_.data(), keep);
    fits = true;
    for (int j = 0; j < b.cols; ++j)
      if (measures_[j].source > 0 && std::isfinite(measures_[j].defect) &&
          std::abs(std::log10(unit_of(measures_[j]) / sizes_[j])) > 18)
        fits = false;
  }
}

bool Refinement::at_rounding_level(int column, double margin) const {
  const Measure& now = measures_[column];
  const double first = first_measures_[column].defect;
  return now.defect <= meaningless * first &&
         now.defect <= margin * std::numeric_limits<double>::epsilon() * (now.solution + first);
}

bool Refinement::step(View<Complex> b, View<Complex> x, const Open& open) {
  while (true) {
    const std::array<Measure, most_columns> before = measures_;
    for (int j = 0; j < b.cols; ++j)
      if (!std::isfinite(before[j].defect))
        throw Error(not_finite, "The right-hand side or the initial guess holds NaN or Inf");
    solver_.factorization().add_solution(from_zero_ ? std::optional(b) : std::nullopt, x, sizes_.data(),
                                         {transposed_, true});
    update_residual(b, x);
    from_zero_ = false;

    bool gained = false, stalled = false;
    for (int j = 0; j < b.cols; ++j) {
      if (!open[j]) continue;
      if (measures_[j].defect < least_gain * before[j].defect)
        gained = true;
      else if (!at_rounding_level(j, 1024))
        stalled = true;
    }
    if (!stalled) return gained;
    residual_.reset();
    if (!solver_.improve(source_))
      throw Error(singular,
                  "Refinement stalls even with exact factors in double precision: the matrix is singular, or ",
                  "nearly so. Check its boundary conditions, or add some damping");
    fill(x, Complex{});
    start(b, x, true);
  }
}

void Refinement::solve(View<Complex> b, View<Complex> x, double fraction) {
  fill(x, Complex{});
  start(b, x, true);
  for (Open open{};;) {
    for (int j = 0; j < b.cols; ++j)
      open[j] = !std::isfinite(measures_[j].defect) ||
                (measures_[j].defect > fraction * first_measures_[j].defect && !at_rounding_level(j, 8));
    if (open == Open{} || !step(b, x, open)) return;
  }
}

void Refinement::prove() {
  MPI_Comm comm = comm_of(source_.matrix);
  const int size = solver_.layout()->regions.ghosts().own();
  Matrix<Complex> vectors;
  collectively(comm, [&] { vectors.reshape(size, 2); });
  const Scaling& scaling = solver_.factorization().scaling();
  std::minstd_rand random(rank_in(comm) + 1);
  const auto uniform = [&] { return static_cast<double>(random()) / std::minstd_rand::max() - 0.5; };
  for (int i = 0; i < size; ++i)
    vectors(i, 0) = Complex{uniform(), uniform()} / (magnitude(scaling.row(i)) * scaling.column(i));
  solve(vectors.columns(0, 1), vectors.columns(1, 1), meaningless);
  solver_.proven = true;
}

}  // namespace fpm
