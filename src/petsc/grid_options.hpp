// How a user gives the grid to a PC.
#pragma once

#include "partition/grid/find_grid.hpp"

namespace fpm {

// Each returns whether the hint has changed.
bool set_grid(GridHint& hint, PetscInt nx, PetscInt ny);
bool set_dmda(GridHint& hint, DM dmda);
bool read_grid_option(OptionItems PetscOptionsObject, const char* option, const char* setter, GridHint& hint);

// The line of -ksp_view. `grid` is null until one has been found.
void view_grid(PetscViewer viewer, const GridHint& hint, const Grid* grid, const std::string& origin);

}  // namespace fpm
