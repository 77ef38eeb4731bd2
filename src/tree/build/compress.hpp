// Only travelling waves reach the rest of a block from one of its links. Compression finds the skeleton: the traces
// of the link from which the rest of the block can tell all that it sees.
#pragma once

#include "tree/block.hpp"

namespace fpm {

// A block's place in the hierarchy, and the slots of its page that are still free.
struct Origin {
  int level, index;
  Run free;

  // Runs are told apart by their first slot, so an empty one takes up a slot too.
  Run new_run(int count) { return {free.page, std::exchange(free.first, free.first + std::max(count, 1)), count}; }
};

// Sets the map of a block to the skeleton rows and columns of `map`, and records a Reduction for each link.
template <class Real>
void compress(Block<Real>& block, DenseView<Real> map, Origin origin, double tolerance, bool symmetric, Pool& pool);

}  // namespace fpm
