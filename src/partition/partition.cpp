#include "partition/partition.hpp"

#include <cmath>
#include <limits>

namespace fpm {

void assign_blocks(Hierarchy& hierarchy) {
  auto& levels = hierarchy.levels;
  for (int level = 1; level <= hierarchy.top(); ++level)
    for (int index = 0; index < hierarchy.blocks(level); ++index) {
      Hierarchy::Block& block = levels[level][index];
      const auto& first = levels[level - 1][block.first_child];
      const auto& last = levels[level - 1][block.first_child + block.children - 1];
      block.owner = index % 2 == 0 ? first.owner : last.owner;  // ranks that share a boundary take turns
      block.local = first.local && last.local && first.owner == last.owner;
    }
}

std::vector<int> leaves_of(const Hierarchy& hierarchy, int rank) {
  std::vector<int> leaves;
  for (int leaf = 0; leaf < hierarchy.blocks(0); ++leaf)
    if (hierarchy.levels[0][leaf].owner == rank) leaves.push_back(leaf);
  return leaves;
}

int balanced_parts(double size, double ideal) {
  int count = 1;
  while (size > count * std::sqrt(2.0) * ideal) count *= 2;
  return count;
}

}  // namespace fpm
