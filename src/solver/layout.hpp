// All that depends on the pattern of the matrix and not on its values. It lasts from one set-up to the next.
#pragma once

#include <optional>

#include "leaf/impedance/leaf_shape.hpp"
#include "partition/coordinates.hpp"
#include "partition/grid/find_grid.hpp"
#include "leaf/pml/pml_leaves.hpp"
#include "solver/settings.hpp"

namespace fpm {

// What is known of where the unknowns of a matrix lie.
struct Geometry {
  Mat matrix;
  const GridHint& hint;
  DM dm;
  const Coordinates& coordinates;
};

// How the rows are cut into leaves, and what couples those.
struct Dissection {
  // Collective.
  Dissection(const Geometry& geometry, const SparseRows& rows, const Settings& settings);

  const Grid* grid() const { return on_grid ? &on_grid->found.grid : nullptr; }
  const Hierarchy& hierarchy() const { return partition.hierarchy; }

  struct OnGrid {
    FoundGrid found;
    Tiling tiling;
  };
  struct ForPml {
    Stencil stencil;
    Halo halo;
    std::vector<Box> boxes;  // of this rank's leaves, with their halos
  };

  Pattern pattern;
  std::optional<OnGrid> on_grid;  // empty if the graph was cut
  std::optional<ForPml> for_pml;
  Partition partition;
  bool single_couplings = false;  // no row has two across one link, as on a five-point grid

  // Of impedance leaves, until their links are made.
  std::vector<Crossing> crossings;
  std::vector<Chain> chains;

 private:
  bool cut_grid(const Geometry& geometry, const SparseRows& rows, const Settings& settings);
};

struct Layout : Dissection {
  // Collective. Unless told which, it takes the cheaper kind of link.
  Layout(const Geometry& geometry, const SparseRows& rows, const Settings& settings,
         std::optional<LinkKind> kind = std::nullopt);

  // Collective. Whether the nonzero entries are still where they were.
  bool fits(const Geometry& geometry, const SparseRows& rows) const;

  // Collective. The part of that which needs no pass over the entries: whether the ranks hold the same rows.
  bool covers(const SparseRows& rows) const;

  std::size_t bytes() const;

  Regions regions;  // one for each leaf of this rank
  LinkKind link_kind = LinkKind::cut;
  Links links;
  LeafShapes shapes;
  bool has_served = false;  // for a factorization
  int dimensions = 2;
  double suitable_tol = 1e-5;
};

}  // namespace fpm
