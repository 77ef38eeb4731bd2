// The top of the tree: which rank cuts and factors which rows, and which ranks are siblings.
#pragma once

#include <vector>

#include "partition/graph/graph.hpp"

namespace fpm {

struct Territories {
  std::vector<int> ranks;  // in an order whose halves are compact
  std::vector<int> homes;  // the rank of each local row, or -1 for a long one
  bool moved = false;      // whether they differ from the distribution of the matrix
};

// Collective. Keeps the distribution of the matrix if it is even and the ranks' interfaces are short, as finite element
// codes have it. Otherwise it grows clusters of rows, and deals those out. No rank sees more than their adjacency.
Territories territories_of(const MatrixGraph& matrix, const std::vector<int>& is_long);

}  // namespace fpm
