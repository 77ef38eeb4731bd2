// MATSOLVERFPM: a factor matrix for -pc_type lu and cholesky, which wraps a PCFPM.
#include <fpm.h>
#include <petsc/private/matimpl.h>

#include "petsc/pc_fpm.hpp"
#include "petsc/types.hpp"

namespace fpm {
namespace {

struct Factor {
  Handle<PC> pc;
  Handle<Mat> copy;  // for refinement, because a factor must outlast changes to the user's matrix
};

Factor& factor_data(Mat factor) { return *static_cast<Factor*>(factor->data); }

// PCLU has no failure reason for a solve, so a solve that fails is an error.
template <class VecOrMat, PetscErrorCode (*Apply)(PC, VecOrMat, VecOrMat)>
PetscErrorCode MatSolve_FPM(Mat factor, VecOrMat b, VecOrMat x) {
  return guarded([&] {
    PC pc = factor_data(factor).pc;
    check(Apply(pc, b, x));
    if (pc->failedreason) throw Error(not_converged, "The solve with the fpm factors has failed, as printed above");
  });
}

PetscErrorCode MatFactorNumeric_FPM(Mat factor, Mat matrix, const MatFactorInfo*) {
  return guarded([&] {
    Factor& self = factor_data(factor);
    check(self.copy ? MatCopy(matrix, self.copy, SAME_NONZERO_PATTERN)
                    : MatDuplicate(matrix, MAT_COPY_VALUES, self.copy.put()));
    check(PCSetOperators(self.pc, self.copy, self.copy));
    check(PCSetErrorIfFailure(self.pc, matrix->erroriffailure));
    check(PCSetUp(self.pc));
    // Users of LU expect a singular matrix to fail here, and not in a solve.
    if (!self.pc.get()->failedreason) attempt(self.pc, [&] { prove(self.pc); });
    factor->factorerrortype = self.pc.get()->failedreason ? MAT_FACTOR_NUMERIC_ZEROPIVOT : MAT_FACTOR_NOERROR;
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
  Factor& self = factor_data(factor);
  self.copy.reset();
  check(PCSetOptionsPrefix(self.pc, prefix_of(as_object(factor)).c_str()));
  check(read_own_options(self.pc));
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

PetscErrorCode MatView_FPM(Mat factor, PetscViewer viewer) { return PCView_FPM(factor_data(factor).pc, viewer); }

PetscErrorCode MatFactorGetSolverType_FPM(Mat, MatSolverType* type) {
  *type = MATSOLVERFPM;
  return PETSC_SUCCESS;
}

PetscErrorCode MatDestroy_FPM(Mat factor) {
  delete &factor_data(factor);
  factor->data = nullptr;
  return PetscObjectComposeFunction(as_object(factor), "MatFactorGetSolverType_C", nullptr);
}

}  // namespace

PetscErrorCode MatGetFactor_FPM(Mat matrix, MatFactorType type, Mat* result) {
  return guarded([&] {
    auto self = std::make_unique<Factor>();
    check(PCCreate(comm_of(matrix), self->pc.put()));
    check(PCSetType(self->pc, PCFPM));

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
    factor->data = self.release();
    factor->factortype = type;
    factor->preallocated = factor->assembled = PETSC_TRUE;
    factor->ops->lufactorsymbolic = MatLUFactorSymbolic_FPM;
    factor->ops->choleskyfactorsymbolic = MatCholeskyFactorSymbolic_FPM;
    factor->ops->lufactornumeric = factor->ops->choleskyfactornumeric = MatFactorNumeric_FPM;
    factor->ops->solve = MatSolve_FPM<Vec, PCApply>;
    factor->ops->solvetranspose = MatSolve_FPM<Vec, PCApplyTranspose>;
    factor->ops->matsolve = MatSolve_FPM<Mat, PCMatApply>;
    factor->ops->getinfo = MatGetInfo_FPM;
    factor->ops->view = MatView_FPM;
    factor->ops->destroy = MatDestroy_FPM;
    *result = handle.release();
  });
}

}  // namespace fpm
