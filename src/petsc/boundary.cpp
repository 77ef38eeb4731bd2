#include "petsc/boundary.hpp"

#include <limits>

namespace fpm {

PetscErrorCode raise(const std::exception_ptr& exception, const char* function, const char* file, int line) noexcept {
  try {
    const Error error = as_error(exception);
    return PetscError(PETSC_COMM_SELF, line, function, file, error.code(), PETSC_ERROR_INITIAL, "%s", error.what());
  } catch (const std::bad_alloc&) {
    return PetscError(PETSC_COMM_SELF, line, function, file, PETSC_ERR_MEM, PETSC_ERROR_INITIAL, "Out of memory");
  }
}

void record_failure(PC pc, const Error& error) {
  if (!error.numerical()) throw error;
  pc->failedreason = error.code() == singular ? PC_FACTOR_NUMERIC_ZEROPIVOT : PC_FACTOR_OTHER;
  if (pc->erroriffailure) throw error;
  check(PetscInfo(pc, "%s\n", error.what()));
  check(PetscFPrintf(comm_of(pc), PETSC_STDERR, "PC %s failed: %s.\n", as_object(pc)->type_name, error.what()));
}

std::string prefix_of(PetscObject object) {
  const char* prefix = nullptr;
  check(PetscObjectGetOptionsPrefix(object, &prefix));
  return prefix ? prefix : "";
}

Columns::Columns(Vec vector, Access access) : vector_(vector), access_(access) {
  PetscInt size = 0;
  check(VecGetLocalSize(vector, &size));
  check(access == Access::read ? VecGetArrayRead(vector, const_cast<const PetscScalar**>(&data))
                               : VecGetArray(vector, &data));
  stride = rows = static_cast<int>(size);
  cols = 1;
}

Columns::Columns(Mat matrix, Access access) : matrix_(matrix), access_(access) {
  PetscInt size = 0, count = 0, leading = 0;
  check(MatGetLocalSize(matrix, &size, nullptr));
  check(MatGetSize(matrix, nullptr, &count));
  check(MatDenseGetLDA(matrix, &leading));
  check(access == Access::read ? MatDenseGetArrayRead(matrix, const_cast<const PetscScalar**>(&data))
                               : MatDenseGetArray(matrix, &data));
  rows = static_cast<int>(size);
  cols = static_cast<int>(count);
  stride = size == 0 ? 0 : leading;
}

Columns::~Columns() {
  const PetscScalar* constant = data;
  if (vector_)
    static_cast<void>(access_ == Access::read ? VecRestoreArrayRead(vector_, &constant)
                                              : VecRestoreArray(vector_, &data));
  else
    static_cast<void>(access_ == Access::read ? MatDenseRestoreArrayRead(matrix_, &constant)
                                              : MatDenseRestoreArray(matrix_, &data));
}

PetscErrorCode mark_invalid(Mat x) {
  return guarded(
      [&] { fill(Columns(x, Columns::Access::modify), PetscScalar(std::numeric_limits<double>::infinity())); });
}

}  // namespace fpm
