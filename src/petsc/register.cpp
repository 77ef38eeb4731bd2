#include <fpm.h>

#include <initializer_list>

#include "petsc/types.hpp"
#include "support/phase.hpp"

namespace {

bool registered = false;

PetscErrorCode FPMFinalizePackage() {
  registered = false;
  return PETSC_SUCCESS;
}

}  // namespace

PetscErrorCode FPMInitializePackage() {
  PetscFunctionBegin;
  if (registered) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(PCRegister(PCFPM, fpm::PCCreate_FPM));
  PetscCall(PCRegister(PCSWEEP, fpm::PCCreate_Sweep));
  PetscCall(KSPRegister(KSPFPM, fpm::KSPCreate_FPM));
  for (const char* type : {MATSEQAIJ, MATMPIAIJ, MATSEQBAIJ, MATMPIBAIJ, MATSEQSBAIJ, MATMPISBAIJ})
    for (const MatFactorType kind : {MAT_FACTOR_LU, MAT_FACTOR_CHOLESKY})
      PetscCall(MatSolverTypeRegister(MATSOLVERFPM, type, kind, fpm::MatGetFactor_FPM));
  PetscCall(fpm::register_events());
  PetscCall(PetscRegisterFinalize(FPMFinalizePackage));
  registered = true;
  PetscFunctionReturn(PETSC_SUCCESS);
}

// PETSc looks for this name in a library called libfpm.so that -dll_append or -dll_prepend has loaded.
FPM_EXTERN PetscErrorCode PetscDLLibraryRegister_fpm() { return FPMInitializePackage(); }
