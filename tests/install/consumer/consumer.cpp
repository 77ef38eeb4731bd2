// A C++ program that links fpm. It makes up a solution, and prints how far the solver's answer is from it.
#include <fpm.h>

#include <initializer_list>

int main(int argc, char** argv) {
  constexpr PetscInt n = 90, size = n * n;
  Mat matrix = nullptr;
  Vec exact = nullptr, b = nullptr, u = nullptr;
  KSP ksp = nullptr;
  PetscReal error = 1;

  PetscCall(PetscInitialize(&argc, &argv, nullptr, nullptr));
  PetscCall(FPMInitializePackage());
  PetscCall(MatCreateSeqAIJ(PETSC_COMM_SELF, size, size, 5, nullptr, &matrix));
  for (PetscInt row = 0; row < size; ++row) {
    const PetscInt columns[] = {row, row % n > 0 ? row - 1 : -1, row % n < n - 1 ? row + 1 : -1, row - n,
                                row + n < size ? row + n : -1};
    const PetscScalar values[] = {{3.7, -0.01}, -1, -1, -1, -1};
    PetscCall(MatSetValues(matrix, 1, &row, 5, columns, values, INSERT_VALUES));
  }
  PetscCall(MatAssemblyBegin(matrix, MAT_FINAL_ASSEMBLY));
  PetscCall(MatAssemblyEnd(matrix, MAT_FINAL_ASSEMBLY));
  PetscCall(MatCreateVecs(matrix, &exact, &b));
  PetscCall(VecDuplicate(b, &u));
  PetscCall(VecSetRandom(exact, nullptr));
  PetscCall(MatMult(matrix, exact, b));

  PetscCall(KSPCreate(PETSC_COMM_SELF, &ksp));
  PetscCall(KSPSetOperators(ksp, matrix, matrix));
  PetscCall(KSPSetType(ksp, KSPFPM));
  PetscCall(KSPSetTolerances(ksp, 1e-13, PETSC_DEFAULT, PETSC_DEFAULT, 5));
  PetscCall(KSPSolve(ksp, b, u));
  PetscCall(VecAXPY(u, -1, exact));
  PetscCall(VecNorm(u, NORM_INFINITY, &error));
  PetscCall(PetscPrintf(PETSC_COMM_SELF, "error %g\n", error));

  PetscCall(KSPDestroy(&ksp));
  for (Vec* vector : {&exact, &b, &u}) PetscCall(VecDestroy(vector));
  PetscCall(MatDestroy(&matrix));
  return PetscFinalize();
}
