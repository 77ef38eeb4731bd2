#include "fronts/factor/factor_tree.hpp"

#include "platform/shared_pages.hpp"
#include "platform/threads.hpp"

namespace fpm {
namespace {

// A local set-up factors whole subtrees that have about this share of a rank's flops.
constexpr double share_of_unit = 1.0 / 200;

// Before a team works on a front this large, it returns the memory that the work below has freed.
constexpr int fewest_unknowns_for_trimming = 2000;

// The sample for small_pivot: about so many subtrees of so many fronts, and the share of their pivots that is small.
constexpr int sampled_subtrees = 24, fronts_in_sample = 24;
constexpr double small_share = 0.02, least_pivot = 1e-13;

// The unknowns of a front as local rows, from those of its parent.
std::vector<int> unknowns_of(const Front& front, const Ghosts& ghosts, const std::vector<int>& outer) {
  std::vector<int> unknowns;
  unknowns.reserve(front.cuts.back());
  for (const PetscInt row : front.rows) unknowns.push_back(ghosts.local(row));
  for (const int place : front.places) unknowns.push_back(outer[place]);
  return unknowns;
}

// Collective.
Update assemble_and_eliminate(const ScaledMatrix& matrix, const Front& front, const Team& team,
                              const std::vector<int>& unknowns, const std::vector<Assembly::Child>& children,
                              const Accuracy& accuracy, FrontFactors& factors, TileStore* store) {
  std::vector<FrontEntry> entries;
  team.together([&] { entries = entries_of(matrix, unknowns, front.pivots()); });
  factors.sides = matrix.sides;
  Assembly assembly(front, team, std::move(entries), children, factors);
  return eliminate(front, team, assembly, accuracy, factors, store);
}

void digest_below(const ScaledMatrix& matrix, const Front& front, const Team& team, const std::vector<int>& outer,
                  std::vector<std::uint64_t>& digests) {
  const std::vector<int> unknowns = unknowns_of(front, matrix.ghosts, outer);
  for (const auto& [row, column, side, value] : entries_of(matrix, unknowns, front.pivots()))
    digests[front.number] += mixed(scrambled(scrambled(row + 1) + 2 * column + side), value);
  parallel_for(front.flops >= fewest_flops_for_threads, length(front.children), [&](int child) {
    if (const Team* below = team_below(front, team, child))
      digest_below(matrix, front.children[child], *below, unknowns, digests);
  });
}

class PivotSample {
 public:
  PivotSample(const ScaledMatrix& matrix, int fronts)
      : matrix_(matrix), stride_(std::max(fronts / sampled_subtrees, 1)) {}

  // Takes the subtrees that hold a front whose number is a multiple of the stride.
  void search(const Front& front, const Team& team, const std::vector<int>& outer) {
    if (front.number / stride_ * stride_ < front.first) return;
    if (team.alone() && front.number - front.first < fronts_in_sample) {
      factor(front, team, outer);
      return;
    }
    const std::vector<int> unknowns = unknowns_of(front, matrix_.ghosts, outer);
    for (int child = 0; child < length(front.children); ++child)
      if (const Team* below = team_below(front, team, child)) search(front.children[child], *below, unknowns);
  }

  std::vector<double> pivots;

 private:
  Update factor(const Front& front, const Team& team, const std::vector<int>& outer) {
    const std::vector<int> unknowns = unknowns_of(front, matrix_.ghosts, outer);
    std::vector<Update> updates(front.children.size());
    std::vector<Assembly::Child> children(updates.size());
    for (int child = 0; child < length(updates); ++child)
      children[child] = {&(updates[child] = factor(front.children[child], team, unknowns)), false};
    FrontFactors factors;
    return assemble_and_eliminate(matrix_, front, team, unknowns, children, {false, 0, least_pivot, &pivots}, factors,
                                  nullptr);
  }

  const ScaledMatrix& matrix_;
  int stride_;
};

}  // namespace

FactorTree::FactorTree(const FrontTree& plan, const ScaledMatrix& matrix, const Accuracy& accuracy, bool keeps_updates)
    : plan_(plan), accuracy_(accuracy) {
  plan.team.together([&] {
    factors_.resize(plan.count());
    due_.assign(plan.count(), true);
    if (keeps_updates) keep_updates_below(plan.root, share_of_unit * plan.root.flops);
  });
  factor(matrix, plan.root, plan.team, {}, false);
  is_first_ = false;
}

void FactorTree::keep_updates_below(const Front& front, double least_flops) {
  if (front.owners.empty() && front.flops <= least_flops) return;
  for (const Front& child : front.children) {
    if (!child.is_here()) continue;
    kept_[child.number];
    keep_updates_below(child, least_flops);
  }
}

int FactorTree::factor_again(const ScaledMatrix& matrix, const std::vector<int>& changed) {
  mark(plan_.root, plan_.team, false, changed);
  if (due_.back()) factor(matrix, plan_.root, plan_.team, {}, false);
  return static_cast<int>(std::count(due_.begin(), due_.end(), true));
}

// A front is due if anything below it has changed, or if its parent is due and its update was not kept.
bool FactorTree::mark(const Front& front, const Team& team, bool forced, const std::vector<int>& changed) {
  const auto next = std::lower_bound(changed.begin(), changed.end(), front.first);
  const bool due = team.any(forced || (next != changed.end() && *next <= front.number));
  for (int child = 0; child < length(front.children); ++child)
    if (const Team* below = team_below(front, team, child))
      mark(front.children[child], *below, due && kept_.count(front.children[child].number) == 0, changed);
  due_[front.number] = static_cast<char>(due);
  return due;
}

Update FactorTree::factor(const ScaledMatrix& matrix, const Front& front, const Team& team,
                          const std::vector<int>& outer, bool for_team) {
  std::vector<int> unknowns;
  std::vector<Update> updates;
  std::vector<Assembly::Child> children;
  team.together([&] {
    unknowns = unknowns_of(front, matrix.ghosts, outer);
    updates.resize(front.children.size());
    children.resize(front.children.size(), {nullptr, false});
  });
  team.together([&] {
    parallel_for(team.alone() && front.flops >= fewest_flops_for_threads, length(children), [&](int child) {
      const Team* below = team_below(front, team, child);
      if (!below) return;
      const Front& lower = front.children[child];
      const auto kept = kept_.find(lower.number);
      children[child] = {kept == kept_.end() ? &updates[child] : &kept->second, kept != kept_.end()};
      if (!due_[lower.number]) return;
      *children[child].update = {};
      *children[child].update = factor(matrix, lower, *below, unknowns, team.size() > 2);
    });
  });
  if (!team.alone() && front.cuts.back() >= fewest_unknowns_for_trimming) release_freed_heap();
  Accuracy accuracy = accuracy_;
  accuracy.for_team = for_team;
  if (&front == &plan_.root) accuracy.floor = accuracy.tol = 0;
  return assemble_and_eliminate(matrix, front, team, unknowns, children, accuracy, factors_[front.number],
                                is_first_ ? &store_ : nullptr);
}

std::size_t FactorTree::factor_bytes() const {
  std::size_t total = bytes_of(factors_, due_) + store_.bytes();
  for (const FrontFactors& factors : factors_) total += factors.bytes();
  return total;
}

std::size_t FactorTree::update_bytes() const {
  std::size_t total = 0;
  for (const auto& [number, update] : kept_) {
    total += bytes_of(update.tiles, update.extra_entries);
    for (const PackedTile& tile : update.tiles) total += tile.bytes();
  }
  return total;
}

// Both sides count, so that a change to one of them shows where the matrix was symmetric.
std::vector<std::uint64_t> digests_of(const FrontTree& plan, const ScaledMatrix& matrix) {
  ScaledMatrix general = matrix;
  general.sides = 2;
  std::vector<std::uint64_t> digests(plan.count());
  digest_below(general, plan.root, plan.team, {}, digests);
  return digests;
}

double small_pivot(const FrontTree& plan, const ScaledMatrix& matrix) {
  double small = 1;
  plan.team.together([&] {
    PivotSample sample(matrix, plan.count());
    sample.search(plan.root, plan.team, {});
    // Exact zeros come from the pattern, as in a saddle point, and say nothing of the scale.
    std::vector<double>& pivots = sample.pivots;
    pivots.erase(std::remove_if(pivots.begin(), pivots.end(), [](double size) { return size < least_pivot; }),
                 pivots.end());
    if (pivots.empty()) return;
    const auto quantile = pivots.begin() + static_cast<std::ptrdiff_t>(small_share * length(pivots));
    std::nth_element(pivots.begin(), quantile, pivots.end());
    small = std::min(small, *quantile);
  });
  return reduced(plan.team.comm(), small, MPI_MIN);
}

}  // namespace fpm
