// Where exceptions end and PETSc's error codes and failure reasons begin.
#pragma once

#include <petsc/private/pcimpl.h>

#include <string>

#include "matrix/scalar_form.hpp"

namespace fpm {

// Raises a PETSc error. It does so on PETSC_COMM_SELF: on a wider communicator, PETSc's default handler ends all ranks
// but the first instead of returning to them.
PetscErrorCode raise(const std::exception_ptr& exception, const char* function, const char* file, int line) noexcept;

// The body of a function that PETSc or a user calls.
template <class Body>
PetscErrorCode guarded(Body&& body, const char* function = __builtin_FUNCTION(), const char* file = __builtin_FILE(),
                       int line = __builtin_LINE()) noexcept {
  try {
    body();
    return PETSC_SUCCESS;
  } catch (...) {
    return raise(std::current_exception(), function, file, line);
  }
}

// Collective. Turns a numerical failure into the PC's failure reason, and says why on the standard error stream.
// Throws it on if it is of another kind, or if the user has asked for errors.
void record_failure(PC pc, const Error& error);

// Runs collective work for a PC, and tells whether it succeeded.
template <class Work>
bool attempt(PC pc, Work&& work) {
  try {
    work();
    pc->failedreason = PC_NOERROR;
    return true;
  } catch (const Error& error) {
    record_failure(pc, error);
    return false;
  }
}

std::string prefix_of(PetscObject object);

// The rank's rows of a vector or a dense matrix, borrowed while this lives.
class Columns : public View<PetscScalar> {
 public:
  enum class Access { read, modify };

  Columns(Vec vector, Access access);
  Columns(Mat matrix, Access access);
  Columns(const Columns&) = delete;
  Columns& operator=(const Columns&) = delete;
  ~Columns();

 private:
  Vec vector_ = nullptr;
  Mat matrix_ = nullptr;
  Access access_;
};

// Collective. Calls solve(b, x) on the columns of two vectors or dense matrices, as complex ones and at most `width` at
// a time.
template <class VecOrMat>
void in_complex(const ScalarForm& form, VecOrMat b, VecOrMat x, bool transposed, int width,
                const ScalarForm::Solve& solve) {
  form.in_complex(Columns(b, Columns::Access::read), Columns(x, Columns::Access::modify), transposed, width, solve);
}

// The dense counterpart of mark_invalid(Vec).
PetscErrorCode mark_invalid(Mat x);

}  // namespace fpm
