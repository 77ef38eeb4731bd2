// The constructors of the types that the library adds to PETSc.
#pragma once

#include "support/compat.hpp"

namespace fpm {

PetscErrorCode PCCreate_FPM(PC pc);
PetscErrorCode PCCreate_Sweep(PC pc);
PetscErrorCode KSPCreate_FPM(KSP ksp);

// A factor matrix of fpm that calls itself by this name.
PetscErrorCode create_factor_matrix(Mat matrix, MatFactorType type, MatSolverType name, Mat* factor);

// Registers MATSOLVERFPM, and fpm in the place of each solver type in -fpm_replace.
PetscErrorCode register_solver_types();

}  // namespace fpm
