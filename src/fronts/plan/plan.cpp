#include "fronts/plan/plan.hpp"

#include "fronts/plan/dissection.hpp"

namespace fpm {
namespace {

void list_pivots(const Front& front, const Team& team, std::vector<RowSet>& led, RowSet& others) {
  for (int child = 0; child < length(front.children); ++child)
    if (const Team* below = team_below(front, team, child)) list_pivots(front.children[child], *below, led, others);
  for (const PetscInt row : front.rows) append(team.leads() ? led[front.number] : others, {row, 1});
}

}  // namespace

FrontTree::FrontTree(const SparseRows& rows, const Pattern& pattern, bool in_3d) : team(rows.comm()) {
  root = dissect(team, rows, pattern, in_3d);
  team.together([&] { arrange(root, team); });
}

Regions FrontTree::regions(const SparseRows& rows) const {
  std::vector<RowSet> led;
  RowSet others;
  team.together([&] {
    led.resize(count());
    list_pivots(root, team, led, others);
  });
  return {rows, led, others};
}

std::size_t FrontTree::bytes() const {
  std::size_t total = 0;
  for_each_front(root, [&](const Front& front) {
    total += bytes_of(front.rows, front.places, front.children, front.cuts, front.owners);
  });
  return total;
}

}  // namespace fpm
