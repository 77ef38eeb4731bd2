// All that depends on the pattern of the matrix and not on its values. It lasts from one set-up to the next.
#pragma once

#include "leaf/leaf_shape.hpp"
#include "partition/find_grid.hpp"
#include "pml/pml_leaves.hpp"
#include "solver/settings.hpp"

namespace fpm {

struct Layout {
  // Collective.
  Layout(FoundGrid found, Stencil matrix_stencil, const SparseRows& rows, const Settings& settings);

  Grid grid;
  std::string grid_origin;
  Stencil stencil;
  Halo halo;  // none for impedance leaves
  Tiling partition;
  std::vector<int> leaves;  // of this rank
  Regions regions;          // one for each of them
  ShapeCache shapes;
};

}  // namespace fpm
