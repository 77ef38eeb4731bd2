// The paper's leaves. Each solves on its core and a halo of plain overlap and PML. Its local solution v, extended by
// zero, leaves the residual -A v in the cores of its eight neighbours: that is the source which it transfers.
// v on one line next to a neighbour (an L at a corner) determines that source, through a Dirichlet problem in the halo.
// Those lines carry the traces, and K hands each to the other side. The solution is the sum of all local solutions.
#pragma once

#include <memory>
#include <string>

#include "leaf/pml/patch.hpp"
#include "partition/grid/tiling.hpp"
#include "tree/leaves.hpp"

namespace fpm {

struct Halo {
  int overlap, pml;

  int width() const { return overlap + pml; }
  Box around(const Box& core, const Grid& grid) const { return core.grown(width()).within(grid.box()); }
};

// Throws, with the reason, if these leaves cannot serve.
void require_pml_leaves(const Grid& grid, const Stencil& stencil, const Tiling& tiling, Halo halo);

// Collective. The typical k h of every leaf, which sets the strength of its PML.
std::vector<double> leaf_wavenumbers(const GridMatrix& matrix, const Tiling& tiling, const std::vector<int>& leaves);

// Region i of the matrix is the core of leaves[i] with its halo. The columns of the matrix must not be scaled.
std::unique_ptr<Leaves> make_pml_leaves(const GridMatrix& matrix, const Tiling& tiling, const std::vector<int>& leaves,
                                        Halo halo, const std::vector<double>& wavenumbers,
                                        const std::string& ksp_prefix, MapSink& sink);

}  // namespace fpm
