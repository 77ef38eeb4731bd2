// PETSc's default method, GMRES from the left, needs three passes in double precision and a proof of the factors where
// refinement needs two in single. So unless the user has chosen a side or a norm, refinement supplies GMRES's initial
// guess, and GMRES checks the true residual of that. It iterates only if the tolerance lies below rounding errors.
#pragma once

#include <petsc/private/kspimpl.h>

namespace fpm {

class HeadStart {
 public:
  // Collective. Whether the KSP is such a GMRES, and the PC has factored its operator as it is now.
  static bool suits(PC pc, KSP ksp);

  // Collective, before the solve. Refines x, and has the KSP start from it.
  void give(PC pc, KSP ksp, Vec b, Vec x);

  // After the solve. Puts the KSP's settings back.
  void withdraw(KSP ksp);

 private:
  KSP ksp_ = nullptr;
  PetscBool guess_zero_ = PETSC_TRUE;
};

}  // namespace fpm
