static const char help[] =
    "Designs a lens by the adjoint method: the permittivity in a small square grows where it brightens the focus.\n"
    "Nothing here tells the solver that only the square changes. Try\n"
    "  lens -picture lens.ppm -info :pc\n";

#include <fpm.h>

#include "operators.h"
#include "picture.h"

enum { NX = 480, NY = 256, LEFT = 200, BOTTOM = 96, SIDE = 64, FOCUS = 150 * NX + 310, STEPS = 20 };
static const PetscReal k = 0.35, densest = 2.25;

static PetscReal Vacuum(PetscInt x, PetscInt y) { return 1 + 0 * (x + y); }

/* With J = |u[FOCUS]|^2 and A' v = e[FOCUS], dJ/d(eps_p) = 2 k^2 Re(conj(u[FOCUS]) v_p u_p). */
static PetscErrorCode Ascend(Vec u, Vec v, PetscScalar at_focus, Vec eps, Mat A) {
  const PetscScalar *field, *adjoint;
  PetscScalar* permittivity;
  PetscInt first, end;

  PetscFunctionBeginUser;
  PetscCall(VecGetOwnershipRange(u, &first, &end));
  PetscCall(VecGetArrayRead(u, &field));
  PetscCall(VecGetArrayRead(v, &adjoint));
  PetscCall(VecGetArray(eps, &permittivity));
  for (PetscInt row = first; row < end; row++) {
    const PetscInt x = row % NX - LEFT, y = row / NX - BOTTOM, i = row - first;
    if (x < 0 || x >= SIDE || y < 0 || y >= SIDE) continue;
    const PetscScalar slope = PetscConj(at_focus) * adjoint[i] * field[i];
    const PetscReal old = PetscRealPart(permittivity[i]);
    const PetscReal next = PetscClipInterval(old + 0.06 * PetscRealPart(slope) / PetscAbsScalar(slope), 1, densest);
    permittivity[i] = next;
    PetscCall(MatSetValue(A, row, row, -k * k * (next - old), ADD_VALUES));
  }
  PetscCall(VecRestoreArray(eps, &permittivity));
  PetscCall(VecRestoreArrayRead(v, &adjoint));
  PetscCall(VecRestoreArrayRead(u, &field));
  PetscCall(MatAssemblyBegin(A, MAT_FINAL_ASSEMBLY));
  PetscCall(MatAssemblyEnd(A, MAT_FINAL_ASSEMBLY));
  PetscFunctionReturn(0);
}

int main(int argc, char** argv) {
  Mat A;
  Vec b, focus, u, v, eps;
  KSP ksp;

  PetscCall(PetscInitialize(&argc, &argv, NULL, help));
  PetscCall(FPMInitializePackage());
  PetscCall(CreateProblem(NX, NY, Vacuum, k, 60, NY / 2, &A, &b));
  PetscCall(MatCreateVecs(A, &u, &v));
  PetscCall(MatCreateVecs(A, &focus, &eps));
  PetscCall(VecSet(eps, 1));
  PetscCall(VecSetValue(focus, FOCUS, 1, INSERT_VALUES));
  PetscCall(VecAssemblyBegin(focus));
  PetscCall(VecAssemblyEnd(focus));

  PetscCall(KSPCreate(PETSC_COMM_WORLD, &ksp));
  PetscCall(KSPSetOperators(ksp, A, A));
  PetscCall(KSPSetType(ksp, KSPFPM));
  PetscCall(KSPSetTolerances(ksp, 1e-11, PETSC_DEFAULT, PETSC_DEFAULT, PETSC_DEFAULT));
  PetscCall(KSPSetFromOptions(ksp));
  for (int step = 0;; step++) {
    PetscScalar at_focus;

    PetscCall(KSPSolve(ksp, b, u));
    PetscCall(VecTDot(u, focus, &at_focus));
    PetscCall(PetscPrintf(PETSC_COMM_WORLD, "step %2d intensity %.9e ", step, PetscSqr(PetscAbsScalar(at_focus))));
    PetscCall(PrintSolution(A, b, u));
    if (step == STEPS) break;
    PetscCall(KSPSolveTranspose(ksp, focus, v));
    PetscCall(Ascend(u, v, at_focus, eps, A));
  }
  PetscCall(WritePicture(NX, NY, u, eps));

  PetscCall(KSPDestroy(&ksp));
  PetscCall(MatDestroy(&A));
  PetscCall(VecDestroy(&b));
  PetscCall(VecDestroy(&focus));
  PetscCall(VecDestroy(&u));
  PetscCall(VecDestroy(&v));
  PetscCall(VecDestroy(&eps));
  return PetscFinalize();
}
