// Only travelling waves reach the rest of a block from one of its links. Compression finds the skeleton: the traces
// of the link from which the rest of the block can tell all that it sees.
#pragma once

#include "tree/steps.hpp"

namespace fpm {

// Sets the map of a block to the skeleton rows and columns of `map`, and records a Reduction for each link.
template <class Real>
void compress(Block<Real>& block, DenseView<Real> map, int level, int index, double tolerance, bool symmetric,
              Factors<Real>& factors);

}  // namespace fpm
