static const char help[] =
    "The paper's three-layer problem: two overlapping subdomains exchange waves across a cut inside a waveguide.\n"
    "The more they overlap, the fewer exchanges they need. This program links the library and calls its functions.\n";

#include <fpm.h>

#include "operators.h"

enum { NX = 100, NY = 160 };

static PetscReal Layers(PetscInt x, PetscInt y) {
  (void)x;
  return PetscAbsReal(y - (NY - 1) / 2.0) < 12 ? 2 : 1;
}

int main(int argc, char** argv) {
  Mat A;
  Vec b, u;
  KSP ksp;
  PC pc;

  PetscCall(PetscInitialize(&argc, &argv, NULL, help));
  PetscCall(FPMInitializePackage());
  PetscCall(CreateProblem(NX, NY, Layers, 0.295, NX / 3, NY / 4, &A, &b));
  PetscCall(VecDuplicate(b, &u));

  PetscCall(KSPCreate(PETSC_COMM_WORLD, &ksp));
  PetscCall(KSPSetOperators(ksp, A, A));
  PetscCall(KSPSetType(ksp, KSPFPM));
  PetscCall(KSPSetTolerances(ksp, 1e-9, PETSC_DEFAULT, PETSC_DEFAULT, PETSC_DEFAULT));
  PetscCall(KSPGetPC(ksp, &pc));
  PetscCall(PCFPMSetTransmission(pc, PC_FPM_TRANSMISSION_PML));
  PetscCall(PCFPMSetExchange(pc, PC_FPM_EXCHANGE_SERIES));
  PetscCall(PCFPMSetLeafSize(pc, NX));
  PetscCall(KSPSetFromOptions(ksp));

  for (PetscInt overlap = 2; overlap <= 16; overlap *= 2) {
    PetscInt exchanges = 0;
    PetscBool is_fpm;

    PetscCall(PCFPMSetOverlap(pc, overlap));
    PetscCall(KSPSolve(ksp, b, u));
    PetscCall(PetscObjectTypeCompare((PetscObject)pc, PCFPM, &is_fpm));
    if (is_fpm) PetscCall(PCFPMGetExchangeCount(pc, 1, &exchanges));
    PetscCall(
        PetscPrintf(PETSC_COMM_WORLD, "overlap %2" PetscInt_FMT " exchanges %3" PetscInt_FMT " ", overlap, exchanges));
    PetscCall(PrintSolution(A, b, u));
  }

  PetscCall(KSPDestroy(&ksp));
  PetscCall(VecDestroy(&u));
  PetscCall(VecDestroy(&b));
  PetscCall(MatDestroy(&A));
  return PetscFinalize();
}
