#include "solver/response.hpp"

#include <cmath>
#include <random>

#include "solver/refinement.hpp"
#include "solver/sparse_pass.hpp"

namespace fpm {
namespace {

// The error must seem smaller than the tolerance by a margin. At worst it has rank one, and so many combinations then
// miss it by that factor once in a thousand times.
constexpr int combinations = 4;
constexpr double margin = 3;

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

// Random phases, the same on all ranks.
Matrix<Complex> random_weights(int sources) {
  Matrix<Complex> weights(sources, combinations);
  std::mt19937 random;
  for (std::size_t i = 0; i < weights.size(); ++i) weights.data[i] = std::polar(1.0, static_cast<double>(random()));
  return weights;
}

// Collective. C inv(A) B times the weights, well within the tolerance.
Matrix<Complex> whole_response(Solver& solver, const Source& source, const SparseVectors& b, const SparseVectors& c,
                               View<Complex> weights, double rtol) {
  MPI_Comm comm = comm_of(source.matrix);
  const int own = solver.layout()->regions.ghosts().own();
  const PetscInt first = solver.layout()->pattern.first_rows[rank_in(comm)];
  const auto is_own = [&](PetscInt row) { return first <= row && row < first + own; };
  Matrix<Complex> vectors, result, before;
  collectively(comm, [&] {
    vectors.reshape(own, 2);
    result = zeros<Complex>(c.count, weights.cols);
    before.reshape(c.count, 1);
  });
  const View<Complex> f = vectors.columns(0, 1), u = vectors.columns(1, 1);
  for (int j = 0; j < weights.cols; ++j) {
    fill<Complex>(vectors, 0);
    for (const auto& [row, vector, value] : b.entries)
      if (is_own(row)) f(row - first, 0) += value * weights(vector, j);
    const View<Complex> seen = result.columns(j, 1);
    Refinement refinement(solver, source, false);
    refinement.start(f, u, true);
    for (bool settled = false; !settled && refinement.short_of_direct(f, u)[0];) {
      const double residual = refinement.norm(0);
      refinement.step(f, u, {true});
      copy<Complex, Complex>(seen, before);
      fill<Complex>(seen, 0);
      for (const auto& [row, vector, value] : c.entries)
        if (is_own(row)) seen(vector, 0) += value * u(row - first, 0);
      reduce(comm, reinterpret_cast<double*>(seen.data), 2 * seen.size(), MPI_SUM);
      // A pass that gains well leaves far less than it has changed.
      settled = on_all_ranks(comm, refinement.norm(0) <= 0.01 * residual && distance(before, seen) <= rtol);
    }
  }
  return result;
}

// Collective. Fills R from the factors as they are, and returns R times the weights.
Matrix<Complex> approximate_response(Solver& solver, const SparseVectors& b, const SparseVectors& c,
                                     View<Complex> weights, const ResponsePart& r) {
  Matrix<Complex> combined;
  collectively(solver.layout()->regions.ghosts().comm(), [&] { combined = zeros<Complex>(c.count, weights.cols); });
  // The work grows with the number of sources, so the fewer of the two play that part.
  const bool swapped = c.count < b.count;
  const auto take = [&](int first, View<Complex> rows) {
    for (int j = 0; j < rows.cols; ++j)
      for (int i = 0; i < rows.rows; ++i) {
        const int source = swapped ? j : first + i, receiver = swapped ? first + i : j;
        const PetscInt row = receiver - r.first_row;
        if (0 <= row && row < r.values.rows) r.values(static_cast<int>(row), source) = rows(i, j);
        for (int k = 0; k < weights.cols; ++k) combined(receiver, k) += times(rows(i, j), weights(source, k));
      }
  };
  sparse_pass(solver.factorization(), *solver.layout(), swapped ? c : b, swapped ? b : c, swapped, std::cref(take));
  return combined;
}

// Factors err by about their tolerance or their precision.
bool might_meet(const Settings& settings, double rtol) {
  return rtol >= settings.tol() / 10 && rtol >= (settings.precision() == PC_FPM_PRECISION_SINGLE ? 1e-6 : 1e-14);
}

}  // namespace

std::optional<double> compute_response(Solver& solver, const Source& source, const SparseVectors& b,
                                       const SparseVectors& c, double rtol, const ResponsePart& r) {
  MPI_Comm comm = comm_of(source.matrix);
  const int whole_solves = std::min(b.count, c.count);
  if (whole_solves <= combinations || solver.layout()->for_pml || rtol < 1e-14) return std::nullopt;
  const auto improved = [&] {
    if (whole_solves <= solves_per_set_up || !solver.can_improve(source.matrix, false)) return false;
    solver.improve(source, "The response needs more accurate factors");
    return true;
  };
  while (!might_meet(solver.settings_in_use(), rtol))
    if (!improved()) return std::nullopt;

  Matrix<Complex> weights;
  collectively(comm, [&] { weights = random_weights(b.count); });
  const Matrix<Complex> expected = whole_response(solver, source, b, c, weights, rtol);
  do {
    const double own = distance(approximate_response(solver, b, c, weights, r), expected);
    const double error = reduced(comm, std::isfinite(own) ? own : HUGE_VAL, MPI_MAX);
    check(PetscInfo(source.owner, "The response errs by %.1e for random combinations of the sources\n", error));
    if (margin * error <= rtol) return error;
  } while (improved());
  return std::nullopt;
}

}  // namespace fpm
