#include "solver/layout.hpp"

#include <cmath>

namespace fpm {
namespace {

// Left to itself it takes a power of two: the tree is then balanced, and its first cuts are where ranks meet.
int leaves_along(int nodes, const Settings& settings) {
  if (settings.leaf_size != PETSC_DECIDE) return static_cast<int>((nodes - 1) / settings.leaf_size + 1);
  int count = 1;
  while (nodes > count * std::sqrt(2.0) * settings.ideal_leaf_size()) count *= 2;
  return count;
}

Tiling partition_for(const Grid& grid, const Stencil& stencil, const SparseRows& rows, const Settings& settings,
                     Halo halo) {
  const PetscInt* ranges = nullptr;
  check(MatGetOwnershipRanges(rows.matrix(), &ranges));
  std::optional<Tiling> partition;
  collectively(rows.comm(), [&] {
    partition.emplace(grid, leaves_along(grid.nx(), settings), leaves_along(grid.ny(), settings),
                      std::vector<PetscInt>(ranges, ranges + size_of(rows.comm()) + 1));
    if (settings.pml()) require_pml_leaves(grid, stencil, *partition, halo);
  });
  return std::move(*partition);
}

std::vector<Box> boxes_of(const Layout& layout, MPI_Comm comm) {
  std::vector<Box> boxes;
  collectively(comm, [&] {
    for (const int leaf : layout.leaves)
      boxes.push_back(layout.halo.around(layout.partition.box(leaf), layout.found.grid));
  });
  return boxes;
}

}  // namespace

bool Layout::fits(const Geometry& geometry, const SparseRows& rows) const {
  if (!on_all_ranks(rows.comm(), rows.own() == regions.ghosts().own() && rows.global_size() == found.grid.unknowns()))
    return false;
  try {
    return find_grid(rows, geometry.matrix, geometry.hint, geometry.dm).origin == found.origin &&
           Stencil(found.grid, rows) == stencil;
  } catch (const Error&) {
    return false;
  }
}

Layout::Layout(const Geometry& geometry, const SparseRows& rows, const Settings& settings, std::optional<LinkKind>)
    : found(find_grid(rows, geometry.matrix, geometry.hint, geometry.dm)),
      stencil(found.grid, rows),
      halo(settings.pml() ? Halo{static_cast<int>(settings.overlap), static_cast<int>(settings.pml_width)}
                          : Halo{0, 0}),
      partition(partition_for(found.grid, stencil, rows, settings, halo)),
      leaves(partition.leaves_of(rank_in(rows.comm()))),
      regions(found.grid, stencil, rows, boxes_of(*this, rows.comm())) {}

}  // namespace fpm
