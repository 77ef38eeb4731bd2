// The rows at some distance from a seed are a cut around it. At twice the distance there are twice as many in 2D, and
// four times as many in 3D.
#include "partition/graph/growth.hpp"

#include <array>
#include <numeric>
#include <unordered_set>

#include "support/delivery.hpp"

namespace fpm {
namespace {

// The first few steps mislead: in a system of first order every second one only changes the field. Large shells
// settle the matter sooner, and would take long to follow.
constexpr int seeds = 12, nearest = 4, farthest = 8, large_shell = 800;

// A boundary makes the growth look smaller. So it is enough if a third of the seeds show this much.
constexpr double least_growth = 2.8;

// A ball that holds this share of all rows has met the boundary all around, and only its inner half can tell.
constexpr double filling = 0.15, least_early_growth = 3.1;

// With fewer rows either way is quick.
constexpr PetscInt fewest_rows = 2000;

struct Visit {
  PetscInt row;
  int seed;
};

}  // namespace

bool grows_as_in_3d(const SparseRows& rows, const Pattern& pattern) {
  if (rows.global_size() < fewest_rows) return false;
  MPI_Comm comm = rows.comm();
  std::array<std::unordered_set<PetscInt>, seeds> seen;  // own rows, and those that have been sent away
  std::array<std::array<int, seeds>, farthest + 1> shells{};
  std::vector<Visit> shell;
  const auto owns = [&](PetscInt row) { return rows.first() <= row && row < rows.first() + rows.own(); };
  const auto is_long = [&](PetscInt row) {
    int count = 0;
    rows.for_each(static_cast<int>(row - rows.first()), [&](PetscInt, Complex value) { count += is_nonzero(value); });
    return count > pattern.longest_ordinary_row();
  };
  const auto grows = [&](int distance, double factor) {
    int growing = 0;
    for (int seed = 0; seed < seeds; ++seed) growing += shells[distance][seed] > factor * shells[distance / 2][seed];
    return 3 * growing >= seeds;
  };
  double ball = 0;
  for (int distance = 0;; ++distance) {
    std::vector<Visit> next;
    const std::vector<Visit> arrived = deliver<Visit>(comm, [&](auto& parcels) {
      for (int seed = 0; seed < seeds && distance == 0; ++seed)
        if (const auto row = static_cast<PetscInt>(scrambled(seed + 1) % rows.global_size()); owns(row))
          parcels[pattern.owner(row)].push_back({row, seed});
      for (const Visit& visit : shell)
        rows.for_each(static_cast<int>(visit.row - rows.first()), [&](PetscInt column, Complex value) {
          if (!is_nonzero(value) || !seen[visit.seed].insert(column).second) return;
          (owns(column) ? next : parcels[pattern.owner(column)]).push_back({column, visit.seed});
        });
    });
    collectively(comm, [&] {
      for (const Visit& visit : arrived)
        if (seen[visit.seed].insert(visit.row).second) next.push_back(visit);
      shell.clear();
      std::copy_if(next.begin(), next.end(), std::back_inserter(shell),
                   [&](Visit visit) { return !is_long(visit.row); });
      for (const Visit& visit : shell) ++shells[distance][visit.seed];
    });
    reduce(comm, shells[distance].data(), seeds, MPI_SUM);
    const double mean = std::accumulate(shells[distance].begin(), shells[distance].end(), 0.0) / seeds;
    ball += mean;
    if (distance == farthest || (mean > large_shell && distance >= nearest && distance % 2 == 0))
      return grows(distance, least_growth) ||
             (ball > filling * rows.global_size() && grows(nearest, least_early_growth));
  }
}

}  // namespace fpm
