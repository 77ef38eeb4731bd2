#include "response/response.hpp"

#include <cmath>
#include <random>

#include "dense/algebra.hpp"
#include "refine/refinement.hpp"

namespace fpm {
namespace {

// Combinations are solved until they settle whether R meets the tolerance.
constexpr int fewest_combinations = 4, most_combinations = 12;

// About so many whole solves cost as much as more accurate factors.
constexpr int solves_per_set_up = 16;

double norm_of(View<Complex> a) {
  double largest = 0, squares = 0;
  for (std::size_t i = 0; i < a.size(); ++i) largest = std::max(largest, magnitude(a.data[i]));
  for (std::size_t i = 0; i < a.size(); ++i) squares += std::norm(a.data[i] / (largest > 0 ? largest : 1));
  return largest * std::sqrt(squares);
}

// |a - b| / |b|. Overwrites a.
double distance(View<Complex> a, View<Complex> b) {
  for (std::size_t i = 0; i < a.size(); ++i) a.data[i] -= b.data[i];
  const double gap = norm_of(a);
  return gap == 0 ? 0 : gap / norm_of(b);
}

template <class Scalar = PetscScalar>
Scalar as_scalar(Complex value) {
  if constexpr (std::is_floating_point_v<Scalar>)
    return value.real();
  else
    return value;
}

// Random phases with a mean square of 1, the same on all ranks.
Matrix<Complex> random_weights(int sources) {
  Matrix<Complex> weights(sources, most_combinations);
  std::mt19937 random;
  for (std::size_t i = 0; i < weights.size(); ++i)
    weights.data[i] = as_scalar(std::polar(complex_petsc ? 1 : std::sqrt(2.0), static_cast<double>(random())));
  return weights;
}

// The factor by which |E| exceeds its estimate from the columns E w once in a thousand times. For that a mode of E must
// have met small weights in all of them, and it shows no more than the largest mode of those columns does.
double margin_for(View<Complex> errors) {
  const double size = norm_of(errors), samples = errors.cols / (complex_petsc ? 1.0 : 2.0);
  double share = 0;  // of that mode, by Gershgorin's bound
  for (int j = 0; j < errors.cols && size > 0; ++j) {
    double row = 0;
    for (int k = 0; k < errors.cols; ++k) {
      Complex product = 0;
      for (int i = 0; i < errors.rows; ++i) product += times(std::conj(errors(i, j)) / size, errors(i, k) / size);
      row += std::abs(product);
    }
    share = std::min(std::max(share, row), 1.0);
  }
  // The quantile of the mean of so many squared weights, by Wilson and Hilferty.
  const double quantile = std::pow(1 - 1 / (9 * samples) - 1.03 / std::sqrt(samples), 3);
  return std::sqrt(1 + share * (1 / quantile - 1));
}

// All methods are collective.
class CheckedResponse {
 public:
  CheckedResponse(Solver& solver, const Input& input, const SparseVectors& b, const SparseVectors& c, double rtol)
      : comm_(comm_of(input.matrix)), solver_(solver), input_(input), b_(b), c_(c), rtol_(rtol) {
    collectively(comm_, [&] {
      weights_ = random_weights(b.count);
      for (Matrix<Complex>* matrix : {&expected_, &errors_}) *matrix = zeros<Complex>(c.count, most_combinations);
    });
  }

  // Fills R from the factors as they are. Returns its error, if that meets the tolerance.
  std::optional<double> attempt(const ResponsePart& r) {
    // First, since refinement may improve the factors.
    while (solved_ < fewest_combinations)
      if (!solve_next()) return std::nullopt;
    if (is_lost_in_rounding(norm_of(expected_.columns(0, solved_)), reach_, rtol_)) {
      carry_out(for_tiny_response, solver_, input_);
      return std::nullopt;
    }
    const double size = approximate(r);
    for (int count = 1; count <= most_combinations; ++count) {
      if (solved_ < count && !solve_next()) return std::nullopt;
      for (int i = 0; i < c_.count; ++i) errors_(i, count - 1) -= expected_(i, count - 1);
      if (count < solved_) continue;
      const double gap = norm_of(errors_.columns(0, count)), own = gap == 0 ? 0 : gap / std::sqrt(count) / size;
      const double error = reduced(comm_, std::isfinite(own) ? own : HUGE_VAL, MPI_MAX);
      check(PetscInfo(input_.owner, "The response errs by %.1e for %d random combinations\n", error, count));
      if (error > rtol_) break;
      if (on_all_ranks(comm_, error * margin_for(errors_.columns(0, count)) <= rtol_)) return error;
    }
    return std::nullopt;
  }

 private:
  // C inv(A) B w, well within the tolerance. False if that has taken the last resort.
  bool solve_next() {
    const int own = solver_.analysis()->ghosts().own();
    const PetscInt first = solver_.analysis()->ghosts().first();
    Matrix<Complex> before;
    collectively(comm_, [&] {
      vectors_.reshape(own, 2);
      before.reshape(c_.count, 1);
    });
    const View<Complex> f = vectors_.columns(0, 1), u = vectors_.columns(1, 1), seen = expected_.columns(solved_, 1);
    fill<Complex>(solved_ == 0 ? vectors_ : u, 0);
    for (const auto& [row, vector, value] : b_.entries) f(row - first, 0) = 0;
    for (const auto& [row, vector, value] : b_.entries) f(row - first, 0) += value * weights_(vector, solved_);
    Refinement refinement(solver_, input_, false);
    std::optional<double> residual;  // before the last pass
    const auto is_settled = [&] {
      const std::optional<double> earlier = std::exchange(residual, refinement.norm(0));
      if (!earlier) return false;
      copy<Complex, Complex>(seen, before);
      fill<Complex>(seen, 0);
      for (const auto& [row, vector, value] : c_.entries) seen(vector, 0) += as_scalar(value * u(row - first, 0));
      reduce(comm_, reinterpret_cast<double*>(seen.data), 2 * seen.size(), MPI_SUM);
      // A pass that gains well leaves far less than it has changed.
      return on_all_ranks(comm_, *residual <= 0.01 * *earlier && distance(before, seen) <= 3 * rtol_);
    };
    solver_.history.begin_solve(1);
    if (!refinement.run(
            f, u, true,
            {[&] { return is_settled() ? Refinement::Open{} : refinement.short_of_direct(); }, rtol_ / 100}))
      return false;
    double largest = 0, receivers = 0;
    for (int i = 0; i < own; ++i) largest = std::max(largest, magnitude(u(i, 0)));
    for (const auto& entry : c_.entries) receivers = std::hypot(receivers, magnitude(entry.value));
    const double most = reduced(comm_, receivers, MPI_MAX);
    receivers = most * std::sqrt(reduced(comm_, most > 0 ? std::pow(receivers / most, 2) : 0, MPI_SUM));
    reach_ = std::hypot(reach_, receivers * reduced(comm_, largest, MPI_MAX));
    ++solved_;
    return true;
  }

  // Fills R, and the errors with R times the weights. Returns |R|.
  double approximate(const ResponsePart& r) {
    fill<Complex>(errors_, 0);
    double size = 0;
    // The work grows with the number of sources, so the fewer of the two play that part.
    const bool swapped = c_.count < b_.count;
    const auto take = [&](int first, View<Complex> rows) {
      for (int j = 0; j < rows.cols; ++j)
        for (int i = 0; i < rows.rows; ++i) {
          const int source = swapped ? j : first + i, receiver = swapped ? first + i : j;
          const PetscScalar entry = as_scalar(rows(i, j));
          rows(i, j) = entry;
          if (const PetscInt row = receiver - r.first_row; 0 <= row && row < r.values.rows)
            r.values(static_cast<int>(row), source) = entry;
        }
      if (swapped) {
        multiply_add(1, rows, weights_, Op::plain, errors_.block(first, 0, rows.rows, errors_.cols));
      } else {
        const Matrix<Complex> columns(rows.cols, rows.rows);
        copy_transposed(rows, columns);
        multiply_add(1, columns, weights_.block(first, 0, rows.rows, weights_.cols), Op::plain, errors_);
      }
      size = std::hypot(size, norm_of(rows));
    };
    const Tally tally(solver_.history, &History::solve_flops);
    const Threads crew(solver_.threads());
    solver_.factorization().sparse_pass(swapped ? c_ : b_, swapped ? b_ : c_, swapped, std::cref(take));
    return size;
  }

  MPI_Comm comm_;
  Solver& solver_;
  const Input& input_;
  const SparseVectors &b_, &c_;
  double rtol_;
  Matrix<Complex> weights_, expected_, errors_;  // a column for each combination
  Matrix<Complex> vectors_;
  int solved_ = 0;
  double reach_ = 0;  // see is_lost_in_rounding
};

// Factors err by about their tolerance or their precision.
bool might_meet(const Settings& settings, double rtol) {
  return rtol >= settings.tol() / 10 && rtol >= (settings.precision() == PC_FPM_PRECISION_SINGLE ? 1e-6 : 1e-14);
}

}  // namespace

bool is_lost_in_rounding(double response, double reach, double rtol) {
  constexpr double error_of_a_solve = 1e-14, never_tiny = 1e-6;
  return response < std::min(never_tiny, error_of_a_solve / rtol) * reach;
}

std::optional<double> compute_response(Solver& solver, const Input& input, const SparseVectors& b,
                                       const SparseVectors& c, double rtol, const ResponsePart& r) {
  const int whole_solves = std::min(b.count, c.count);
  if (whole_solves <= fewest_combinations || solver.settings_in_use().pml() || rtol < 1e-14) return std::nullopt;
  const auto improved = [&] {
    if (whole_solves <= solves_per_set_up || solver.last_resort()) return false;
    const Decision decision = sharper_factors(solver, input, rtol / 100);
    carry_out(decision, solver, input);
    return decision.remedy != Remedy::none && !solver.last_resort();
  };
  while (!might_meet(solver.settings_in_use(), rtol))
    if (!improved()) return std::nullopt;

  CheckedResponse response(solver, input, b, c, rtol);
  do {
    if (const std::optional<double> error = response.attempt(r)) return error;
  } while (improved());
  return std::nullopt;
}

}  // namespace fpm
