// All that depends on the pattern of the matrix and not on its values. It lasts from one set-up to the next.
#pragma once

#include "leaf/leaf_shape.hpp"
#include "partition/coordinates.hpp"
#include "partition/find_grid.hpp"
#include "pml/pml_leaves.hpp"
#include "solver/settings.hpp"

namespace fpm {

// What is known of where the unknowns of a matrix lie.
struct Geometry {
  Mat matrix;
  const GridHint& hint;
  DM dm;
  const Coordinates& coordinates;
};

enum class LinkKind { cut, shared };

struct Layout {
  // Collective.
  Layout(const Geometry& geometry, const SparseRows& rows, const Settings& settings,
         std::optional<LinkKind> links = std::nullopt);

  // Collective. Whether the nonzero entries are still where they were.
  bool fits(const Geometry& geometry, const SparseRows& rows) const;

  const Grid* grid() const { return &found.grid; }
  const Hierarchy& hierarchy() const { return partition.hierarchy(); }

  double suitable_tol = 1e-5;
  FoundGrid found;
  Stencil stencil;
  Halo halo;  // none for impedance leaves
  Tiling partition;
  std::vector<int> leaves;  // of this rank
  Regions regions;          // one for each of them
  ShapeCache shapes;
};

}  // namespace fpm
