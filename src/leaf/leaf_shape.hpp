// What leaves of the same size, with links on the same sides, have in common.
#pragma once

#include <map>
#include <vector>

#include "dense/elimination_plan.hpp"
#include "leaf/closed_leaf.hpp"

namespace fpm {

struct LeafShape {
  // The native kernel plans with a bit per pair of unknowns, which limits the size of its leaves.
  static constexpr int most_unknowns = 20000;

  // Attempts 1 and 2 eliminate in other orders, which moves the resonances of the parts of the interior. Attempt 2 also
  // adds two inner unknowns to the ring, which moves those of the whole.
  LeafShape(const Stencil& stencil, const ClosedLeaf& leaf, int attempt);

  // Adds patch.values.data[value] to an entry of the plan.
  struct Assembly {
    int value, entry;
  };

  EliminationPlan plan;            // its ring starts with the unknowns that have a trace
  std::vector<Assembly> sides[2];  // the lower triangle, and the transposed upper
  std::vector<int> ring_of_trace;
  std::vector<int> trace_of_ring;  // the first of its traces
};

// Shapes depend on the stencil and not on values, so they last from one set-up to the next.
class ShapeCache {
 public:
  const LeafShape& shape_of(const Stencil& stencil, const ClosedLeaf& leaf, int attempt);

 private:
  std::map<std::vector<int>, LeafShape> shapes_;
};

}  // namespace fpm
