// The analysis for fronts: their tree, and the rows that this rank needs for its part of it.
#pragma once

#include "fronts/plan/front.hpp"
#include "matrix/pattern.hpp"
#include "matrix/regions.hpp"

namespace fpm {

struct FrontTree {
  // Collective.
  FrontTree(const SparseRows& rows, const Pattern& pattern, bool in_3d);

  // Collective. One region for each front, which has its pivots if this rank leads its team. The ghosts cover all
  // unknowns of the fronts.
  Regions regions(const SparseRows& rows) const;

  int count() const { return root.number + 1; }
  std::size_t bytes() const;

  Team team;
  Front root;
};

}  // namespace fpm
