// Groups the pivots of a small sparse matrix into dense fronts.
#pragma once

#include <cstdint>
#include <vector>

#include "dense/minimum_degree.hpp"

namespace fpm {

struct FrontPlan {
  struct Front {
    std::uint16_t pivots, children;
  };

  // `ring` lists the unknowns to keep.
  FrontPlan(BitGraph graph, const std::vector<int>& ring);

  std::size_t bytes() const { return order.size() * sizeof order[0] + fronts.size() * sizeof(Front); }

  std::vector<std::uint16_t> order;  // the pivots of each front in turn
  std::vector<Front> fronts;         // in postorder. The last is the ring, with its unknowns in the given order
};

}  // namespace fpm
