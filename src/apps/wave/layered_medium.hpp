// The terms of layered_line.hpp in two dimensions: along z in each column of the model, and then along x. That is as
// accurate as one line for layers across either axis, and of first order for layers that dip.
#pragma once

#include <vector>

#include "apps/wave/layered_line.hpp"
#include "apps/wave/scheme.hpp"

namespace fpm::wave {

// A node, with the edges and the cell that follow it.
struct LayeredTerms {
  Material node, x_edge, z_edge;
  double cell_buoyancy;
  Complex extra_mass, extra_x_coupling, extra_z_coupling;  // with lengths in metres
  double x_growth, z_growth;
  bool unresolved;
};

// False if the whole model is too mild for these terms.
bool may_be_layered(const Model& model);

// At `count` nodes along x, from node (i, j).
std::vector<LayeredTerms> layered_row(const Model& model, const Grid& grid, PetscInt i, PetscInt j, std::size_t count);

// The model along x or z through p, for `nodes` nodes from `first`. A free surface mirrors it.
Profile profile_through(const Model& model, const Grid& grid, Point p, bool along_x, PetscInt first, std::size_t nodes);

// The model at sample (i, j) of its speeds.
Material material_at(const Model& model, std::size_t i, std::size_t j);

}  // namespace fpm::wave
