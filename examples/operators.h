/* The matrices of the examples, in plain PETSc: natural ordering, no DM, and a grid spacing of 1. */
#ifndef OPERATORS_H
#define OPERATORS_H

#include <petscmat.h>

/* The stretch of the coordinate at position t of n nodes: 1 inside, and complex in a PML at both ends. */
static inline PetscScalar Stretch(PetscReal t, PetscInt n) {
  const PetscReal width = 12, depth = PetscMax(0, PetscMax(width - t, t - (n - 1 - width))) / width;
  return PetscCMPLX(1, 5 * depth * depth);
}

/* K u = k^2 M u is -laplacian(u) = (k index)^2 u, for a refractive index that is given by node. */
static inline PetscErrorCode CreateOperators(PetscInt nx, PetscInt ny, PetscReal (*index)(PetscInt, PetscInt), Mat* K,
                                             Mat* M) {
  const PetscInt size = nx * ny;
  PetscInt first, end;

  PetscFunctionBeginUser;
  PetscCall(MatCreateAIJ(PETSC_COMM_WORLD, PETSC_DECIDE, PETSC_DECIDE, size, size, 5, NULL, 4, NULL, K));
  PetscCall(MatCreateAIJ(PETSC_COMM_WORLD, PETSC_DECIDE, PETSC_DECIDE, size, size, 1, NULL, 0, NULL, M));
  PetscCall(MatGetOwnershipRange(*K, &first, &end));
  for (PetscInt row = first; row < end; row++) {
    const PetscInt x = row % nx, y = row / nx;
    const PetscScalar sx = Stretch(x, nx), sy = Stretch(y, ny);
    const PetscScalar west = sy / Stretch(x - 0.5, nx), east = sy / Stretch(x + 0.5, nx);
    const PetscScalar south = sx / Stretch(y - 0.5, ny), north = sx / Stretch(y + 0.5, ny);
    const PetscScalar values[] = {west + east + south + north, -west, -east, -south, -north};
    const PetscInt columns[] = {row, x > 0 ? row - 1 : -1, x < nx - 1 ? row + 1 : -1, y > 0 ? row - nx : -1,
                                y < ny - 1 ? row + nx : -1};
    PetscCall(MatSetValues(*K, 1, &row, 5, columns, values, INSERT_VALUES));
    PetscCall(MatSetValue(*M, row, row, sx * sy * index(x, y) * index(x, y), INSERT_VALUES));
  }
  PetscCall(MatAssemblyBegin(*K, MAT_FINAL_ASSEMBLY));
  PetscCall(MatAssemblyEnd(*K, MAT_FINAL_ASSEMBLY));
  PetscCall(MatAssemblyBegin(*M, MAT_FINAL_ASSEMBLY));
  PetscCall(MatAssemblyEnd(*M, MAT_FINAL_ASSEMBLY));
  PetscFunctionReturn(0);
}

/* A = K - k^2 M, and a unit source b at the node (x, y). */
static inline PetscErrorCode CreateProblem(PetscInt nx, PetscInt ny, PetscReal (*index)(PetscInt, PetscInt),
                                           PetscReal k, PetscInt x, PetscInt y, Mat* A, Vec* b) {
  Mat M;

  PetscFunctionBeginUser;
  PetscCall(CreateOperators(nx, ny, index, A, &M));
  PetscCall(MatAXPY(*A, -k * k, M, SUBSET_NONZERO_PATTERN));
  PetscCall(MatDestroy(&M));
  PetscCall(MatCreateVecs(*A, NULL, b));
  PetscCall(VecSetValue(*b, y * nx + x, 1, INSERT_VALUES));
  PetscCall(VecAssemblyBegin(*b));
  PetscCall(VecAssemblyEnd(*b));
  PetscFunctionReturn(0);
}

/* Ends a line with |u| and |b - A u|. */
static inline PetscErrorCode PrintSolution(Mat A, Vec b, Vec u) {
  Vec r;
  PetscReal norm, residual;

  PetscFunctionBeginUser;
  PetscCall(VecDuplicate(b, &r));
  PetscCall(MatResidual(A, b, u, r));
  PetscCall(VecNorm(r, NORM_2, &residual));
  PetscCall(VecNorm(u, NORM_2, &norm));
  PetscCall(PetscPrintf(PETSC_COMM_WORLD, "norm %.12f residual %.1e\n", norm, residual));
  PetscCall(VecDestroy(&r));
  PetscFunctionReturn(0);
}

#endif
