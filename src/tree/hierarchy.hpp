// The shape of the tree and its distribution, without geometry. Every rank holds all of it.
#pragma once

#include <vector>

namespace fpm {

// Level 0 holds the leaves, and the last level the root. A block has one child or two, with consecutive numbers.
struct Hierarchy {
  struct Block {
    int parent = -1;
    int first_child = 0;
    int children = 0;
    int owner = 0;      // the rank that builds its map; it owns one of the children too
    bool local = true;  // all its leaves have that owner
  };
  std::vector<std::vector<Block>> levels;

  int top() const { return static_cast<int>(levels.size()) - 1; }
  int blocks(int level) const { return static_cast<int>(levels[level].size()); }
};

}  // namespace fpm
