// The boxes of the grid that a rank works on, and where their unknowns are among its local rows.
#pragma once

#include <vector>

#include "matrix/ghosts.hpp"
#include "partition/stencil.hpp"

namespace fpm {

// Boxes may overlap, and need not be near the rows that the rank owns. The ghosts cover the boxes, the nodes that the
// stencil reaches from them, and the columns of the rank's own rows.
class Regions {
 public:
  // Unknowns that follow each other both in a box and in the local rows. A run is all own rows, all ghosts or all
  // padding.
  struct Run {
    int first, length;

    bool padding() const { return first < 0; }
  };

  // Collective.
  Regions(const Grid& grid, const Stencil& stencil, const SparseRows& rows, std::vector<Box> boxes);

  const Ghosts& ghosts() const { return ghosts_; }
  int count() const { return length(boxes_); }
  const Box& box(int region) const { return boxes_[region]; }
  int size(int region) const { return boxes_[region].nodes() * components_; }
  const std::vector<Run>& runs(int region) const { return runs_[region]; }

 private:
  int components_;
  std::vector<Box> boxes_;
  Ghosts ghosts_;
  std::vector<std::vector<Run>> runs_;
};

}  // namespace fpm
