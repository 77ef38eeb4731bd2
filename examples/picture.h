/* A picture of a field for the examples, if -picture names a PPM file. */
#ifndef PICTURE_H
#define PICTURE_H

#include <petscvec.h>

/* Red and blue for the real part of u, on a ground that is darker where the permittivity is higher. */
static inline PetscErrorCode WritePicture(PetscInt nx, PetscInt ny, Vec u, Vec eps) {
  char name[PETSC_MAX_PATH_LEN];
  PetscBool wanted;
  PetscReal norm;
  PetscInt count;
  VecScatter scatter;
  Vec field, medium;
  const PetscScalar *values, *permittivity;
  FILE* file;

  PetscFunctionBeginUser;
  PetscCall(PetscOptionsGetString(NULL, NULL, "-picture", name, sizeof name, &wanted));
  if (!wanted) PetscFunctionReturn(0);
  PetscCall(VecNorm(u, NORM_2, &norm));
  PetscCall(VecScatterCreateToZero(u, &scatter, &field));
  PetscCall(VecDuplicate(field, &medium));
  PetscCall(VecScatterBegin(scatter, u, field, INSERT_VALUES, SCATTER_FORWARD));
  PetscCall(VecScatterEnd(scatter, u, field, INSERT_VALUES, SCATTER_FORWARD));
  PetscCall(VecScatterBegin(scatter, eps, medium, INSERT_VALUES, SCATTER_FORWARD));
  PetscCall(VecScatterEnd(scatter, eps, medium, INSERT_VALUES, SCATTER_FORWARD));

  PetscCall(PetscFOpen(PETSC_COMM_WORLD, name, "wb", &file));
  PetscCall(PetscFPrintf(PETSC_COMM_WORLD, file, "P6 %" PetscInt_FMT " %" PetscInt_FMT " 255\n", nx, ny));
  PetscCall(VecGetLocalSize(field, &count));
  PetscCall(VecGetArrayRead(field, &values));
  PetscCall(VecGetArrayRead(medium, &permittivity));
  for (PetscInt i = 0; i < count; i++) {
    const PetscReal wave = PetscTanhReal(0.4 * PetscRealPart(values[i]) * PetscSqrtReal(count) / norm);
    const PetscReal ground = 255 / PetscRealPart(permittivity[i]);
    fputc((int)(ground * (1 + PetscMin(wave, 0))), file);
    fputc((int)(ground * (1 - 0.8 * PetscAbsReal(wave))), file);
    fputc((int)(ground * (1 - PetscMax(wave, 0))), file);
  }
  PetscCall(VecRestoreArrayRead(medium, &permittivity));
  PetscCall(VecRestoreArrayRead(field, &values));
  PetscCall(PetscFClose(PETSC_COMM_WORLD, file));

  PetscCall(VecDestroy(&medium));
  PetscCall(VecDestroy(&field));
  PetscCall(VecScatterDestroy(&scatter));
  PetscFunctionReturn(0);
}

#endif
