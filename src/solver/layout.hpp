// The analysis for trace maps: leaves, their links, and the tree above them.
#pragma once

#include <optional>

#include "leaf/impedance/leaf_shape.hpp"
#include "leaf/pml/pml_leaves.hpp"
#include "partition/coordinates.hpp"
#include "partition/grid/find_grid.hpp"
#include "solver/factorization.hpp"

namespace fpm {

// What is known of where the unknowns of a matrix lie.
struct Geometry {
  Mat matrix;
  const GridHint& hint;
  DM dm;
  const Coordinates& coordinates;
};

// Collective. The grid to cut, or nothing if none suits the matrix and the settings need none.
std::optional<FoundGrid> grid_for(const Geometry& geometry, const SparseRows& rows, const Settings& settings);

// How the rows are cut into leaves, and what couples those.
struct Dissection {
  // Collective.
  Dissection(const Geometry& geometry, const SparseRows& rows, Pattern given, std::optional<FoundGrid> found,
             const Settings& settings);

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
  bool cut_grid(FoundGrid found, const SparseRows& rows, const Settings& settings);
};

struct Layout final : Dissection, Analysis {
  // Collective. Unless told which, it takes the cheaper kind of link.
  Layout(const Geometry& geometry, const SparseRows& rows, Pattern given, std::optional<FoundGrid> found,
         const Settings& settings, std::optional<LinkKind> kind = std::nullopt);

  const Pattern& analyzed() const override { return pattern; }
  const Ghosts& ghosts() const override { return regions.ghosts(); }
  const Grid* found_grid() const override { return grid(); }
  std::size_t bytes() const override;
  std::unique_ptr<Factorization> factor(const SparseRows& rows, const FactorControl& control) override;
  double expected_peak(const SparseRows& rows, const Settings& settings) const override;

  Regions regions;  // one for each leaf of this rank
  LinkKind link_kind = LinkKind::cut;
  Links links;
  LeafShapes shapes;
  bool has_served = false;  // for a factorization
};

}  // namespace fpm
