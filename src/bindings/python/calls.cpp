// What petsc_fpm/_native.py calls through ctypes, one call at a time. Each returns a PETSc error code, and prints
// nothing. Dense arrays hold one column after another.
#include <fpm.h>

#include <cstdint>
#include <string>

#include "bindings/python/process.hpp"
#include "support/handle.hpp"

// The arrays of a SciPy matrix with sorted rows and no duplicates.
struct CsrArrays {
  std::int64_t rows, cols;
  PetscInt *starts, *columns;
  PetscScalar* values;
};

namespace {

using namespace fpm;

std::string message;

template <class Body>
int caught(const Body& body) noexcept {
  try {
    body();
    return 0;
  } catch (...) {
    const Error error = as_error(std::current_exception());
    message = error.what();
    return error.code();
  }
}

template <class Body>
int on_pc(PC pc, bool interruptible, const Body& body) noexcept {
  static_cast<void>(PetscPushErrorHandler(PetscReturnErrorHandler, nullptr));
  const int code = caught([&] {
    const python::Interruptible scope(pc, interruptible);
    body();
  });
  static_cast<void>(PetscPopErrorHandler());
  return code;
}

Handle<Mat> borrowed(const CsrArrays& csr) {
  Handle<Mat> matrix;
  check(MatCreateSeqAIJWithArrays(PETSC_COMM_SELF, csr.rows, csr.cols, csr.starts, csr.columns, csr.values,
                                  matrix.put()));
  return matrix;
}

Handle<Mat> borrowed(PetscInt rows, PetscInt cols, PetscScalar* values) {
  Handle<Mat> matrix;
  check(MatCreateSeqDense(PETSC_COMM_SELF, rows, cols, values, matrix.put()));
  check(MatAssemblyBegin(matrix, MAT_FINAL_ASSEMBLY));
  check(MatAssemblyEnd(matrix, MAT_FINAL_ASSEMBLY));
  return matrix;
}

[[maybe_unused]] Handle<Vec> borrowed(PetscInt rows, PetscScalar* values) {
  Handle<Vec> vector;
  check(VecCreateSeqWithArray(PETSC_COMM_SELF, 1, rows, values, vector.put()));
  return vector;
}

PetscInt rows_of(PC pc) {
  PetscBool has_matrix = PETSC_FALSE;
  Mat matrix = nullptr;
  PetscInt rows = 0;
  check(PCGetOperatorsSet(pc, nullptr, &has_matrix));
  if (!has_matrix) return 0;
  check(PCGetOperators(pc, nullptr, &matrix));
  check(MatGetSize(matrix, &rows, nullptr));
  return rows;
}

}  // namespace

FPM_EXTERN const int scalar_bytes = sizeof(PetscScalar);
FPM_EXTERN const int index_bytes = sizeof(PetscInt);
FPM_EXTERN const int bool_bytes = sizeof(PetscBool);

FPM_EXTERN const char* petsc_dir() { return FPM_PETSC_ROOT; }
FPM_EXTERN const char* last_message() { return message.c_str(); }
FPM_EXTERN int start_petsc() { return caught(python::start); }
FPM_EXTERN void stop_petsc() { caught(python::stop); }

FPM_EXTERN int create_solver(PC* result) {
  return caught([&] {
    Handle<PC> pc;
    check(PCCreate(PETSC_COMM_SELF, pc.put()));
    check(PCSetType(pc, PCFPM));
    check(PCSetOptionsPrefix(pc, "splu_"));
    check(PCSetErrorIfFailure(pc, PETSC_TRUE));
    *result = pc.release();
  });
}

// The interpreter may drop a solver after PETSc has ended.
FPM_EXTERN void destroy_solver(PC pc) {
  int ended = 0;
  if (MPI_Finalized(&ended) == MPI_SUCCESS && !ended && !PetscFinalizeCalled) static_cast<void>(PCDestroy(&pc));
}

FPM_EXTERN int factor(PC pc, bool interruptible, const CsrArrays* csr) {
  return on_pc(pc, interruptible, [&] {
    Handle<Mat> copy;
    check(MatDuplicate(borrowed(*csr), MAT_COPY_VALUES, copy.put()));
    if (rows_of(pc) != csr->rows) check(PCReset(pc));
    check(PCSetOperators(pc, copy, copy));
    check(PCSetFromOptions(pc));
    check(PCSetUp(pc));
  });
}

FPM_EXTERN int solve(PC pc, bool interruptible, bool transposed, PetscInt count, PetscScalar* b, PetscScalar* x) {
  return on_pc(pc, interruptible, [&] {
    const PetscInt rows = rows_of(pc);
    if (!transposed) return check(PCMatApply(pc, borrowed(rows, count, b), borrowed(rows, count, x)));
#if PETSC_VERSION_GE(3, 24, 0)
    check(PCMatApplyTranspose(pc, borrowed(rows, count, b), borrowed(rows, count, x)));
#else
    for (PetscInt j = 0; j < count; ++j, b += rows, x += rows)
      check(PCApplyTranspose(pc, borrowed(rows, b), borrowed(rows, x)));
#endif
  });
}

FPM_EXTERN int respond(PC pc, bool interruptible, const CsrArrays* b, const CsrArrays* c, double rtol, PetscScalar* r) {
  return on_pc(pc, interruptible, [&] {
    Handle<Mat> response;
    check(PCFPMComputeResponse(pc, borrowed(*b), borrowed(*c), rtol, response.put()));
    check(MatCopy(response, borrowed(c->rows, b->cols, r), SAME_NONZERO_PATTERN));
  });
}

FPM_EXTERN int get_statistics(PC pc, bool interruptible, std::size_t size, PCFPMStatistics* statistics) {
  return on_pc(pc, interruptible, [&] { check(PCFPMGetStatistics(pc, size, statistics)); });
}
