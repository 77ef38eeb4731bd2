static const char help[] =
    "A wave code that knows nothing of fpm. Try\n"
    "  unchanged -dll_append /path/to/libfpm.so -ksp_type preonly -pc_type fpm\n";

#include <petscksp.h>

#include "operators.h"

static PetscReal Lens(PetscInt x, PetscInt y) {
  return 1 + 0.5 * PetscExpReal(-(PetscSqr(x - 150) + PetscSqr(y - 100)) / 900.0);
}

int main(int argc, char** argv) {
  Mat A;
  Vec b, u;
  KSP ksp;

  PetscCall(PetscInitialize(&argc, &argv, NULL, help));
  PetscCall(CreateProblem(300, 200, Lens, 0.4, 40, 100, &A, &b));
  PetscCall(VecDuplicate(b, &u));

  PetscCall(KSPCreate(PETSC_COMM_WORLD, &ksp));
  PetscCall(KSPSetOperators(ksp, A, A));
  PetscCall(KSPSetFromOptions(ksp));
  PetscCall(KSPSolve(ksp, b, u));
  PetscCall(PrintSolution(A, b, u));

  PetscCall(KSPDestroy(&ksp));
  PetscCall(VecDestroy(&u));
  PetscCall(VecDestroy(&b));
  PetscCall(MatDestroy(&A));
  return PetscFinalize();
}
