static const char help[] =
    "The resonances of an open cavity, a dielectric ellipse, by SLEPc's shift-and-invert. Try\n"
    "  cavity -dll_append /path/to/libfpm.so -st_pc_type fpm\n";

#include <slepceps.h>

#include "operators.h"

enum { N = 110, RESONANCES = 4 };

static PetscReal Ellipse(PetscInt x, PetscInt y) {
  return PetscHypotReal((x - 54.2) / 26, (y - 54.7) / 21) < 1 ? 3 : 1;
}

int main(int argc, char** argv) {
  const PetscReal target = 0.15; /* a wavenumber outside the cavity */
  Mat K, M;
  EPS eps;
  ST st;
  PetscInt found;

  PetscCall(SlepcInitialize(&argc, &argv, NULL, help));
  PetscCall(CreateOperators(N, N, Ellipse, &K, &M));

  PetscCall(EPSCreate(PETSC_COMM_WORLD, &eps));
  PetscCall(EPSSetOperators(eps, K, M));
  PetscCall(EPSSetProblemType(eps, EPS_GNHEP));
  PetscCall(EPSSetTarget(eps, target * target));
  PetscCall(EPSSetWhichEigenpairs(eps, EPS_TARGET_MAGNITUDE));
  PetscCall(EPSSetDimensions(eps, RESONANCES, PETSC_DEFAULT, PETSC_DEFAULT));
  PetscCall(EPSSetTolerances(eps, 1e-12, PETSC_DEFAULT));
  PetscCall(EPSGetST(eps, &st));
  PetscCall(STSetType(st, STSINVERT));
  PetscCall(EPSSetFromOptions(eps));
  PetscCall(EPSSolve(eps));

  PetscCall(EPSGetConverged(eps, &found));
  for (PetscInt i = 0; i < PetscMin(found, RESONANCES); i++) {
    PetscScalar k_squared, k;
    PetscReal residual;

    PetscCall(EPSGetEigenvalue(eps, i, &k_squared, NULL));
    PetscCall(EPSComputeError(eps, i, EPS_ERROR_RELATIVE, &residual));
    k = PetscSqrtScalar(k_squared);
    PetscCall(PetscPrintf(PETSC_COMM_WORLD, "wavenumber %.12f decay %.6e residual %.1e\n", PetscRealPart(k),
                          -PetscImaginaryPart(k), residual));
  }

  PetscCall(EPSDestroy(&eps));
  PetscCall(MatDestroy(&M));
  PetscCall(MatDestroy(&K));
  return SlepcFinalize();
}
