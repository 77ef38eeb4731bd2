// The tree of fronts, which depends on the pattern alone.
#pragma once

#include <cstdint>
#include <vector>

#include "dense/matrix.hpp"
#include "fronts/team.hpp"

namespace fpm {

// Unknowns with close keys lie close together: the more leading bits they share, the closer.
using Key = std::uint64_t;

// A front eliminates its pivots, and leaves an update on its boundary: the pivots of its ancestors that it reaches.
// Its unknowns are the pivots and then the boundary, in the order of their elimination.
struct Front {
  std::vector<PetscInt> rows;  // of the pivots
  std::vector<int> places;     // of the boundary, among the unknowns of the parent
  std::vector<Front> children;

  // Where each tile starts among the unknowns, and then their number. There is always a tile of pivots, if only an
  // empty one.
  std::vector<int> cuts;
  int pivot_tiles = 0;

  // Of a front that a team shares: the rank in it that holds each row of tiles. The child of the other half of the
  // team has only its boundary.
  std::vector<int> owners;

  int number = -1;   // in postorder, among those that this rank works on
  int first = 0;     // the least number below it
  double flops = 0;  // of a dense, real elimination of it and all below it on this rank

  std::vector<Key> keys;  // of the pivots, until the tiles are cut

  int pivots() const { return length(rows); }
  int boundary() const { return length(places); }
  int tiles() const { return length(cuts) - 1; }
  int owner(int tile) const { return tile < length(owners) ? owners[tile] : 0; }
  bool is_here() const { return number >= 0; }
};

// The team of a child, or null if that is the other half. An only child has the team of its parent.
inline const Team* team_below(const Front& front, const Team& team, int child) {
  if (team.alone() || front.children.size() == 1) return &team;
  return child == team.side() ? &team.half() : nullptr;
}

// Calls visit(front) for those that this rank works on, in postorder.
template <class Visit>
void for_each_front(const Front& front, const Visit& visit) {
  if (!front.is_here()) return;
  for (const Front& child : front.children) for_each_front(child, visit);
  visit(front);
}

}  // namespace fpm
