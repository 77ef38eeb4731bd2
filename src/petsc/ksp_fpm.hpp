// What the two iterations of KSPFPM share.
#pragma once

#include <petsc/private/kspimpl.h>

namespace fpm {

// A KSP that takes no norm has no tolerance to miss.
KSPConvergedReason unless_unchecked(KSP ksp, KSPConvergedReason reason);

// Collective. Tells the monitors and the convergence test of a new residual, and whether to iterate further. Unless
// the residual is `even`, as Refinement has it, it does not meet a relative tolerance.
bool goes_on(KSP ksp, PetscReal norm, bool even);

void stop_at_rounding(KSP ksp);

// Collective. Solves with a PC that refinement cannot use: one of another type, for another matrix, or the last resort.
void iterate_with_pc(KSP ksp);

}  // namespace fpm
