static const char help[] =
    "The transmission and reflection matrices of a disordered slab in a waveguide, from one call.\n"
    "Nothing is absorbed, so what enters in each mode must come out again. Try\n"
    "  slab -picture slab.ppm\n";

#include <fpm.h>

#include "picture.h"

/* The waveguide runs along x into absorbing layers. Waves start on the line IN, and leave through IN and OUT. */
enum { NX = 480, NY = 200, LAYER = 80, IN = 90, OUT = 390, MODES = 38 };
static const PetscReal k = 0.595;

static PetscScalar Stretch(PetscReal x) {
  const PetscReal depth = PetscMax(0, PetscMax(LAYER - x, x - (NX - 1 - LAYER))) / LAYER;
  return PetscCMPLX(1, 12 * depth * depth * depth);
}

/* Grains of 4 x 4 nodes, one in eight of them dense. */
static PetscReal Permittivity(PetscInt x, PetscInt y) {
  const unsigned grain = (unsigned)(x / 4 * NY + y / 4) * 2654435761U;
  return 140 <= x && x < 340 && (grain ^ grain >> 15) * 2246822519U >> 29 == 0 ? 1.6 : 1;
}

static PetscErrorCode CreateWaveguide(Mat* A, Vec* eps) {
  const PetscInt size = NX * NY;
  PetscInt first, end;

  PetscFunctionBeginUser;
  PetscCall(MatCreateAIJ(PETSC_COMM_WORLD, PETSC_DECIDE, PETSC_DECIDE, size, size, 5, NULL, 4, NULL, A));
  PetscCall(MatCreateVecs(*A, eps, NULL));
  PetscCall(MatGetOwnershipRange(*A, &first, &end));
  for (PetscInt row = first; row < end; row++) {
    const PetscInt x = row % NX, y = row / NX;
    const PetscScalar s = Stretch(x), west = 1 / Stretch(x - 0.5), east = 1 / Stretch(x + 0.5);
    const PetscScalar values[] = {west + east + s * (2 - k * k * Permittivity(x, y)), -west, -east, -s, -s};
    const PetscInt columns[] = {row, x > 0 ? row - 1 : -1, x < NX - 1 ? row + 1 : -1, y > 0 ? row - NX : -1,
                                y < NY - 1 ? row + NX : -1};
    PetscCall(MatSetValues(*A, 1, &row, 5, columns, values, INSERT_VALUES));
    PetscCall(VecSetValue(*eps, row, Permittivity(x, y), INSERT_VALUES));
  }
  PetscCall(MatAssemblyBegin(*A, MAT_FINAL_ASSEMBLY));
  PetscCall(MatAssemblyEnd(*A, MAT_FINAL_ASSEMBLY));
  PetscCall(VecAssemblyBegin(*eps));
  PetscCall(VecAssemblyEnd(*eps));
  PetscFunctionReturn(0);
}

/* A column for each travelling mode on the line IN, and if there are two lines then on OUT. A mode that varies as
   exp(i q x) carries a flux in proportion to sin(q). Weighted by the root of that, the scattering matrix is
   -2i R - I. */
static PetscErrorCode CreateModes(Mat A, PetscInt lines, Mat* B) {
  PetscInt first, end;

  PetscFunctionBeginUser;
  PetscCall(MatGetOwnershipRange(A, &first, &end));
  PetscCall(MatCreateAIJ(PETSC_COMM_WORLD, end - first, PETSC_DECIDE, NX * NY, lines * MODES, 0, NULL, 0, NULL, B));
  PetscCall(MatSetOption(*B, MAT_NEW_NONZERO_ALLOCATION_ERR, PETSC_FALSE));
  for (PetscInt y = 0; y < NY; y++)
    for (PetscInt column = 0; column < lines * MODES; column++) {
      const PetscInt row = y * NX + (column < MODES ? IN : OUT);
      const PetscReal across = (column % MODES + 1) * PETSC_PI / (NY + 1);
      const PetscReal q = PetscAcosReal(2 - k * k / 2 - PetscCosReal(across));
      const PetscReal value = PetscSqrtReal(2 * PetscSinReal(q) / (NY + 1)) * PetscSinReal(across * (y + 1));
      if (first <= row && row < end) PetscCall(MatSetValue(*B, row, column, value, INSERT_VALUES));
    }
  PetscCall(MatAssemblyBegin(*B, MAT_FINAL_ASSEMBLY));
  PetscCall(MatAssemblyEnd(*B, MAT_FINAL_ASSEMBLY));
  PetscFunctionReturn(0);
}

/* The mean flux that goes through, and the most by which the flux of one mode is not conserved. */
static PetscErrorCode PrintFluxes(Mat R) {
  PetscReal fluxes[MODES + 1] = {0}, defect = 0; /* out of each mode, then all that is transmitted */
  PetscInt first, end;

  PetscFunctionBeginUser;
  PetscCall(MatGetOwnershipRange(R, &first, &end));
  for (PetscInt out = first; out < end; out++)
    for (PetscInt in = 0; in < MODES; in++) {
      PetscScalar response;

      PetscCall(MatGetValue(R, out, in, &response));
      const PetscReal flux = PetscSqr(PetscAbsScalar(-2 * PETSC_i * response - (out == in)));
      fluxes[in] += flux;
      if (out >= MODES) fluxes[MODES] += flux;
    }
  PetscCallMPI(MPI_Allreduce(MPI_IN_PLACE, fluxes, MODES + 1, MPIU_REAL, MPI_SUM, PETSC_COMM_WORLD));
  for (PetscInt in = 0; in < MODES; in++) defect = PetscMax(defect, PetscAbsReal(fluxes[in] - 1));
  PetscCall(PetscPrintf(PETSC_COMM_WORLD, "transmission %.6f flux defect %.1e\n", fluxes[MODES] / MODES, defect));
  PetscFunctionReturn(0);
}

int main(int argc, char** argv) {
  Mat A, B, both, C, R;
  Vec eps, b, u;
  KSP ksp;
  PC pc;
  PetscReal rtol = 1e-3, error;

  PetscCall(PetscInitialize(&argc, &argv, NULL, help));
  PetscCall(FPMInitializePackage());
  PetscCall(PetscOptionsGetReal(NULL, NULL, "-rtol", &rtol, NULL));
  PetscCall(CreateWaveguide(&A, &eps));
  PetscCall(CreateModes(A, 1, &B));
  PetscCall(CreateModes(A, 2, &both));
  PetscCall(MatCreateTranspose(both, &C));

  PetscCall(KSPCreate(PETSC_COMM_WORLD, &ksp));
  PetscCall(KSPSetOperators(ksp, A, A));
  PetscCall(KSPSetType(ksp, KSPFPM));
  PetscCall(KSPSetFromOptions(ksp));
  PetscCall(KSPSetUp(ksp));
  PetscCall(KSPGetPC(ksp, &pc));
  PetscCall(PCFPMComputeResponse(pc, B, C, rtol, &R));
  PetscCall(PCFPMGetResponseError(pc, &error));
  PetscCall(PetscPrintf(PETSC_COMM_WORLD, "error %.1e ", error));
  PetscCall(PrintFluxes(R));

  /* The whole field of the first mode. */
  PetscCall(MatCreateVecs(A, &u, &b));
  PetscCall(MatGetColumnVector(B, b, 0));
  PetscCall(KSPSolve(ksp, b, u));
  PetscCall(WritePicture(NX, NY, u, eps));

  PetscCall(KSPDestroy(&ksp));
  PetscCall(MatDestroy(&A));
  PetscCall(MatDestroy(&B));
  PetscCall(MatDestroy(&both));
  PetscCall(MatDestroy(&C));
  PetscCall(MatDestroy(&R));
  PetscCall(VecDestroy(&eps));
  PetscCall(VecDestroy(&b));
  PetscCall(VecDestroy(&u));
  return PetscFinalize();
}
