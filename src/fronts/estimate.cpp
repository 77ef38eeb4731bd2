// Ranks are not known before the tiles are. So the share of a front that compression leaves is a fit to measurements
// on grids and meshes, scalar and Maxwell, at 5 to 12 points a wavelength.
#include "fronts/estimate.hpp"

#include <cmath>

namespace fpm {
namespace {

// The share is (dense_side / unknowns)^decay, where dense_side grows with the digits that the tolerance asks for.
constexpr double dense_side_per_digit = 90, decay = 0.55;

// The vectors of a solve and the scaling; a front's own records and those of its tiles.
constexpr double bytes_per_row = 110, bytes_per_front = 500;

// The analysis, for each entry of the own rows and each of those.
constexpr double analysis_per_entry = 9, analysis_per_row = 130;

class Estimate {
 public:
  Estimate(const ScaledMatrix& matrix, const Accuracy& accuracy)
      : matrix_(matrix), working_width_(accuracy.single ? 4 : 8) {
    const double digits = accuracy.tol > 0 ? -std::log10(accuracy.tol) : HUGE_VAL;
    dense_side_ = dense_side_per_digit * std::max(digits, 1.0) * std::max(digits / 3.5, 1.0);
    width_ = std::clamp(2 + 2 * (digits - 3.7), 2.0, working_width_);
    if (digits > 4.7) width_ = std::min(digits < 6.5 ? 4.0 : 4 + 2 * (digits - 6.5), working_width_);
  }

  // Returns whether the front is real.
  bool add(const Front& front, const Team& team) {
    bool real = true;
    for (int child = 0; child < length(front.children); ++child)
      if (const Team* below = team_below(front, team, child)) real = add(front.children[child], *below) && real;
    for (int i = 0; i < front.pivots() && real; ++i) {
      const int row = matrix_.ghosts.local(front.rows[i]);
      matrix_.rows.for_each(row, [&, weight = matrix_.scaling.row(row)](PetscInt, Complex value) {
        real = real && is_real(times(weight, value));
      });
    }
    const double pivots = front.pivots(), boundary = front.boundary();
    const double share = std::min(1.0, std::pow(dense_side_ / (pivots + boundary + 1), decay));
    const double numbers = share * matrix_.sides * (real ? 1 : 2) / team.size();
    const double entries = pivots * (pivots / 2 + boundary);
    factors += numbers * entries * width_ + bytes_per_front;
    // The front in its working form, its update, and that of a sibling.
    work = std::max(work, numbers * (entries * working_width_ + boundary * boundary * width_));
    return real;
  }

  double factors = 0, work = 0;

 private:
  const ScaledMatrix& matrix_;
  double working_width_, width_, dense_side_;  // the first two are bytes for a real number
};

}  // namespace

double expected_peak(const FrontTree& plan, const ScaledMatrix& matrix, const Accuracy& accuracy) {
  const SparseRows& rows = matrix.rows;
  Estimate estimate(matrix, accuracy);
  estimate.add(plan.root, plan.team);
  const double own = rows.stored(0, rows.own()), fetched = rows.stored(rows.own(), matrix.ghosts.count());
  const double analysis = analysis_per_entry * own + analysis_per_row * rows.own();
  const double copies = (fetched + (rows.is_copy() ? own : 0)) * (sizeof(Complex) + sizeof(PetscInt));
  const double solving = estimate.factors + estimate.work + static_cast<double>(plan.bytes()) +
                         bytes_per_row * (rows.own() + matrix.ghosts.count());
  return copies + std::max(solving, analysis);
}

}  // namespace fpm
