#ifndef FPM_H
#define FPM_H

#include <petscksp.h>

PETSC_EXTERN PetscErrorCode FPMInitializePackage(void);

#endif
