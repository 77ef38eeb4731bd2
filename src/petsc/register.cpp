#include <fpm.h>

#include <cstdio>
#include <new>

#include "petsc/running_petsc.hpp"
#include "petsc/types.hpp"
#include "support/phase.hpp"

namespace {

bool registered = false;

PetscErrorCode FPMFinalizePackage() {
  registered = false;
  return PETSC_SUCCESS;
}

PetscErrorCode register_types() {
  PetscFunctionBegin;
  PetscCall(PCRegister(PCFPM, fpm::PCCreate_FPM));
  PetscCall(PCRegister(PCSWEEP, fpm::PCCreate_Sweep));
  PetscCall(KSPRegister(KSPFPM, fpm::KSPCreate_FPM));
  PetscCall(fpm::register_solver_types());
  PetscCall(fpm::register_events());
  PetscCall(PetscRegisterFinalize(FPMFinalizePackage));
  registered = true;
  PetscFunctionReturn(PETSC_SUCCESS);
}

// Until the running PETSc is known to match, not even its error handling can be trusted with this library's types.
PetscErrorCode initialize(const void* caller) {
  if (registered) return PETSC_SUCCESS;
  try {
    const std::string mismatch = fpm::petsc_mismatch(caller);
    if (mismatch.empty()) return register_types();
    std::fprintf(stderr, "%s\n", mismatch.c_str());
    return PETSC_ERR_LIB;
  } catch (const std::bad_alloc&) {
    return PETSC_ERR_MEM;
  }
}

}  // namespace

PetscErrorCode FPMInitializePackage() { return initialize(__builtin_return_address(0)); }

// PETSc looks for this name in a library called libfpm that -dll_append or -dll_prepend has loaded.
FPM_EXTERN PetscErrorCode PetscDLLibraryRegister_fpm() { return initialize(__builtin_return_address(0)); }
