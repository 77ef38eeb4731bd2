#include <fpm.h>

PetscErrorCode FPMInitializePackage() { return 0; }
