// The top of the dissection, found while the rows stay where the matrix has them. Each team cuts its rows in two, for
// its two halves, until each rank has a domain of its own.
#pragma once

#include <limits>

#include "partition/graph/graph.hpp"

namespace fpm {

// Both lists are by local row, ghosts included.
struct Domains {
  // Long rows have level 0, the separator of all ranks level 1, those of their halves level 2, and so on.
  static constexpr int inside = std::numeric_limits<int>::max();
  std::vector<int> levels;

  std::vector<int> homes;  // the rank of the row's domain, or the first of the team that it separates
  int last_level = 0;
};

// Collective.
Domains domains_of(const MatrixGraph& matrix, const Pattern& pattern);

}  // namespace fpm
