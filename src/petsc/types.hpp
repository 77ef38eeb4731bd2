// The constructors of the types that the library adds to PETSc.
#pragma once

#include "support/compat.hpp"

namespace fpm {

PetscErrorCode PCCreate_FPM(PC pc);
PetscErrorCode PCCreate_Sweep(PC pc);
PetscErrorCode KSPCreate_FPM(KSP ksp);
PetscErrorCode MatGetFactor_FPM(Mat matrix, MatFactorType type, Mat* factor);

}  // namespace fpm
