// MATSOLVERFPM: a factor matrix for -pc_type lu and cholesky, which wraps a PCFPM.
#include <fpm.h>
#include <petsc/private/matimpl.h>

#include "petsc/pc_fpm.hpp"
#include "petsc/types.hpp"

namespace fpm {
namespace {

PC pc_of(Mat factor) { return static_cast<PC>(factor->data); }

// After a failed factorization a solve gives Inf. PCLU has no failure reason for a solve, so any other is an error.
template <class VecOrMat, bool Transposed>
PetscErrorCode MatSolve_FPM(Mat factor, VecOrMat b, VecOrMat x) {
  return guarded([&] {
    PC pc = pc_of(factor);
    check(PCApply_FPM<VecOrMat, Transposed>(pc, b, x));
    if (pc->failedreason && !factor->factorerrortype)
      throw Error(not_converged, "The solve with the fpm factors has failed, as printed above");
  });
}

// Refinement needs a copy of the matrix, because a factor must outlast changes to the original. Each is made anew, so
// the pattern is free to change.
PetscErrorCode MatFactorNumeric_FPM(Mat factor, Mat matrix, const MatFactorInfo*) {
  return guarded([&] {
    PC pc = pc_of(factor);
    const Handle<Mat> copy = copy_as_aij(matrix);
    check(PCSetOperators(pc, copy, copy));
    check(PCSetErrorIfFailure(pc, matrix->erroriffailure));
    check(PCSetUp(pc));
    // Users of LU expect a singular matrix to fail here, and not in a solve.
    if (!pc->failedreason) attempt(pc, [&] { prove(pc, Evidence::regular); });
    factor->factorerrortype = pc->failedreason ? MAT_FACTOR_NUMERIC_ZEROPIVOT : MAT_FACTOR_NOERROR;
  });
}

// PCSetFromOptions would also read -pc_type, which belongs to the PC around this factor.
PetscErrorCode read_own_options(PC pc) {
  PetscFunctionBegin;
  PetscObjectOptionsBegin(as_object(pc));
  PetscCall(PCSetFromOptions_FPM(pc, PetscOptionsObject));
  PetscOptionsEnd();
  PetscFunctionReturn(PETSC_SUCCESS);
}

void prepare(Mat factor) {
  check(MatFactorClearError(factor));
  check(PCSetOptionsPrefix(pc_of(factor), prefix_of(as_object(factor)).c_str()));
  check(read_own_options(pc_of(factor)));
}

PetscErrorCode MatLUFactorSymbolic_FPM(Mat factor, Mat, IS, IS, const MatFactorInfo*) {
  return guarded([&] { prepare(factor); });
}

PetscErrorCode MatCholeskyFactorSymbolic_FPM(Mat factor, Mat, IS, const MatFactorInfo*) {
  return guarded([&] { prepare(factor); });
}

PetscErrorCode MatGetInfo_FPM(Mat, MatInfoType, MatInfo* info) {
  *info = MatInfo{};
  info->block_size = 1;
  return PETSC_SUCCESS;
}

PetscErrorCode MatView_FPM(Mat factor, PetscViewer viewer) { return PCView_FPM(pc_of(factor), viewer); }

PetscErrorCode MatFactorGetSolverType_FPM(Mat, MatSolverType* type) {
  *type = MATSOLVERFPM;
  return PETSC_SUCCESS;
}

PetscErrorCode MatDestroy_FPM(Mat factor) {
  PC pc = static_cast<PC>(std::exchange(factor->data, nullptr));

  PetscFunctionBegin;
  PetscCall(PCDestroy(&pc));
  PetscCall(PetscObjectComposeFunction(as_object(factor), "MatFactorGetSolverType_C", nullptr));
  PetscFunctionReturn(PETSC_SUCCESS);
}

}  // namespace

PetscErrorCode MatGetFactor_FPM(Mat matrix, MatFactorType type, Mat* result) {
  return guarded([&] {
    Handle<PC> pc;
    check(PCCreate(comm_of(matrix), pc.put()));
    check(PCSetType(pc, PCFPM));

    Handle<Mat> handle;
    check(MatCreate(comm_of(matrix), handle.put()));
    Mat factor = handle;
    check(MatSetSizes(factor, matrix->rmap->n, matrix->cmap->n, matrix->rmap->N, matrix->cmap->N));
    check(PetscLayoutSetUp(factor->rmap));
    check(PetscLayoutSetUp(factor->cmap));
    check(PetscObjectChangeTypeName(as_object(factor), MATSOLVERFPM));
    check(PetscObjectComposeFunction(as_object(factor), "MatFactorGetSolverType_C", MatFactorGetSolverType_FPM));
    check(PetscFree(factor->solvertype));
    check(PetscStrallocpy(MATSOLVERFPM, &factor->solvertype));
    factor->data = pc.release();
    factor->factortype = type;
    factor->preallocated = factor->assembled = PETSC_TRUE;
    factor->ops->lufactorsymbolic = MatLUFactorSymbolic_FPM;
    factor->ops->choleskyfactorsymbolic = MatCholeskyFactorSymbolic_FPM;
    factor->ops->lufactornumeric = factor->ops->choleskyfactornumeric = MatFactorNumeric_FPM;
    factor->ops->solve = MatSolve_FPM<Vec, false>;
    factor->ops->solvetranspose = MatSolve_FPM<Vec, true>;
    factor->ops->matsolve = MatSolve_FPM<Mat, false>;
    factor->ops->matsolvetranspose = MatSolve_FPM<Mat, true>;
    factor->ops->getinfo = MatGetInfo_FPM;
    factor->ops->view = MatView_FPM;
    factor->ops->destroy = MatDestroy_FPM;
    *result = handle.release();
  });
}

}  // namespace fpm
