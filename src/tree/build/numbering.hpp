// Numbers all blocks of a hierarchy, level by level. A leaf keeps its own number.
#pragma once

#include <algorithm>

#include "tree/hierarchy.hpp"

namespace fpm {

class Numbering {
 public:
  explicit Numbering(const Hierarchy& hierarchy) : first_{0} {
    for (int level = 0; level <= hierarchy.top(); ++level) first_.push_back(first_.back() + hierarchy.blocks(level));
  }
  int operator()(int level, int index) const { return first_[level] + index; }
  int count() const { return first_.back(); }
  int level_of(int block) const {
    return static_cast<int>(std::upper_bound(first_.begin(), first_.end(), block) - first_.begin()) - 1;
  }

 private:
  std::vector<int> first_;
};

}  // namespace fpm
