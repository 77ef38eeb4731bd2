// The rows of a matrix, cut into leaves that are arranged in a tree and dealt to the ranks.
#pragma once

#include <vector>

#include "matrix/regions.hpp"
#include "tree/hierarchy.hpp"

namespace fpm {

struct Partition {
  Hierarchy hierarchy;
  std::vector<int> leaves;   // of this rank, in tree order
  std::vector<RowSet> rows;  // of each of them; a leaf may be empty
  int border = -1;           // the leaf that holds the long rows, if there are any; it is the last

  int owner(int leaf) const { return hierarchy.levels[0][leaf].owner; }
};

// Gives each block above the leaves the owner of one of its children.
void assign_blocks(Hierarchy& hierarchy);

std::vector<int> leaves_of(const Hierarchy& hierarchy, int rank);

// The number of parts, a power of two, that brings a size within a factor of sqrt(2) of the ideal one.
int balanced_parts(double size, double ideal);

}  // namespace fpm
