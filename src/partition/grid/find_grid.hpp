// Finds the grid that a matrix lives on.
#pragma once

#include <string>

#include "matrix/sparse_rows.hpp"
#include "partition/grid/grid.hpp"

namespace fpm {

// What the user has said. Either must fit the matrix.
struct GridHint {
  PetscInt nx = 0, ny = 0;  // natural ordering with x fastest; 0 if not given
  Handle<DM> dmda;
};

struct FoundGrid {
  Grid grid;
  std::string origin;  // for -ksp_view
  double depth = 1;    // the unknowns that a straight cut severs from their neighbours, for each node along it
};

// Collective. Takes the hint; else the solver's DM, or the matrix's, if it fits; else reads the sparsity pattern.
// Throws PETSC_ERR_SUP if no grid fits, and another code if the hint is wrong.
// `matrix` is the user's, which may hold a DM that a converted copy has lost.
FoundGrid find_grid(const SparseRows& rows, Mat matrix, const GridHint& hint, DM solver_dm);

}  // namespace fpm
