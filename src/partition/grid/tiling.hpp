// Cuts a grid into rectangular leaves, arranges them in a tree and deals them to the ranks.
#pragma once

#include <vector>

#include "partition/grid/grid.hpp"
#include "partition/partition.hpp"

namespace fpm {

// Where the parts of a line begin, and then its size. They differ by at most one node.
std::vector<int> even_cuts(int size, int parts);

// The same, but the two ends take up a small remainder. The other parts then have one size, and share a plan.
std::vector<int> repeating_cuts(int size, int parts);

// The rows of a box, in its own order, with any padding.
RowSet rows_of(const Grid& grid, const Box& box);

// Leaves are numbered in tree order.
class Tiling {
 public:
  // `first_rows` holds the first matrix row of each rank, then the number of rows.
  Tiling(const Grid& grid, std::vector<int> x_cuts, std::vector<int> y_cuts, const std::vector<PetscInt>& first_rows);

  const Hierarchy& hierarchy() const { return hierarchy_; }
  int across() const { return static_cast<int>(x_cuts_.size()) - 1; }
  int down() const { return static_cast<int>(y_cuts_.size()) - 1; }
  const Box& box(int leaf) const { return boxes_[leaf]; }
  int leaf_at(int x, int y) const { return numbers_[interval(y_cuts_, y) * across() + interval(x_cuts_, x)]; }

  // As one rank sees it. Padding is left out.
  Partition partition(const Grid& grid, PetscInt rows, int rank) const;

 private:
  void build_tree();
  void assign_owners(const Grid& grid, const std::vector<PetscInt>& first_rows);

  std::vector<int> x_cuts_, y_cuts_;
  std::vector<Box> boxes_;
  std::vector<int> numbers_;  // of the leaves, by position
  Hierarchy hierarchy_;
};

}  // namespace fpm
