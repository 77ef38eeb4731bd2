#include "petsc/grid_options.hpp"

#include <petscdmda.h>

#include "petsc/pc_data.hpp"

namespace fpm {

bool set_grid(GridHint& hint, PetscInt nx, PetscInt ny) {
  if ((nx < 1 || ny < 1) && (nx != 0 || ny != 0))
    throw Error(PETSC_ERR_ARG_OUTOFRANGE, "A grid cannot have ", nx, " x ", ny, " nodes. Give two positive numbers");
  if (!hint.dmda && nx == hint.nx && ny == hint.ny) return false;
  hint = {nx, ny, {}};
  return true;
}

bool set_dmda(GridHint& hint, DM dmda) {
  if (dmda && !has_type(dmda, DMDA)) throw Error(PETSC_ERR_ARG_WRONG, "The DM that gives the grid must be a DMDA");
  if (hint.nx == 0 && dmda == hint.dmda) return false;
  hint = {0, 0, Handle<DM>::share(dmda)};
  return true;
}

bool read_grid_option(OptionItems PetscOptionsObject, const char* option, const char* setter, GridHint& hint) {
  PetscInt sizes[3] = {hint.nx, hint.ny, 0}, count = 2;
  PetscBool given = PETSC_FALSE;
  check(PetscOptionsIntArray(option, "Nodes along the fastest axis and the other; 0,0 finds them", setter, sizes,
                             &count, &given));
  if (!given) return false;
  count = 3;  // once more, to notice a third number
  check(
      PetscOptionsGetIntArray(PetscOptionsObject->options, PetscOptionsObject->prefix, option, sizes, &count, nullptr));
  if (count != 2) throw Error(PETSC_ERR_ARG_WRONG, option, " takes two numbers, NX,NY. Only 2D grids are supported");
  return set_grid(hint, sizes[0], sizes[1]);
}

void view_grid(PetscViewer viewer, const GridHint& hint, const Grid* grid, const std::string& origin) {
  if (!grid)
    return print(viewer,
                 "grid: ", hint.nx > 0 ? text(hint.nx, " x ", hint.ny, " nodes, given by the user") : "not yet found");
  const char* order = grid->fields() == Grid::Fields::interleaved ? "interleaved" : "field after field";
  const std::string components =
      grid->components() == 1 ? "" : text(" with ", grid->components(), " components, ", order);
  print(viewer, "grid: ", grid->nx(), " x ", grid->ny(), " nodes", components, ", ", origin);
}

}  // namespace fpm
