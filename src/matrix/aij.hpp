// PETSc's matrices as AIJ. All that read one refuse it if it is not square or cannot give its entries.
#pragma once

#include "matrix/local_rows.hpp"

namespace fpm {

bool is_aij(Mat matrix);
bool gives_entries(Mat matrix);
bool is_empty(Mat matrix);
bool has_null_space(Mat matrix);  // attached, on either side

// The blocks of a nest, or else the matrix itself.
std::vector<Mat> blocks_of(Mat matrix);

// Collective. A copy with the same DM.
Handle<Mat> copy_as_aij(Mat matrix);

// Collective. They lie in the arrays of the matrix if it is AIJ, and else in those of a copy.
LocalRows<PetscScalar> aij_rows(Mat matrix);

}  // namespace fpm
