// Errors inside the library are exceptions. Ranks agree on them here; src/petsc turns them back into error codes.
#pragma once

#include <exception>
#include <sstream>
#include <stdexcept>
#include <string>

#include "support/compat.hpp"

namespace fpm {

// Codes of numerical failures. Any other code means misuse or a lack of resources.
constexpr PetscErrorCode singular = PETSC_ERR_MAT_LU_ZRPVT;
constexpr PetscErrorCode not_finite = PETSC_ERR_FP;
constexpr PetscErrorCode not_converged = PETSC_ERR_NOT_CONVERGED;

template <class... Parts>
std::string text(const Parts&... parts) {
  std::ostringstream stream;
  (stream << ... << parts);
  return stream.str();
}

class Error : public std::runtime_error {
 public:
  template <class... Parts>
  explicit Error(PetscErrorCode code, const Parts&... parts) : std::runtime_error(text(parts...)), code_(code) {}

  PetscErrorCode code() const { return code_; }
  bool numerical() const { return code_ == singular || code_ == not_finite || code_ == not_converged; }

 private:
  PetscErrorCode code_;
};

// Throw if a PETSc or an MPI call failed.
void check(PetscErrorCode code);
void check_mpi(int code);

// Any exception as an Error.
Error as_error(const std::exception_ptr& exception);

// Collective. If any rank passes an exception, every rank throws that of the lowest such rank.
void agree(MPI_Comm comm, const std::exception_ptr& exception);

// Collective. Runs work that does not communicate; if it throws on one rank, it throws on all.
template <class Work>
void collectively(MPI_Comm comm, Work&& work) {
  std::exception_ptr exception;
  try {
    work();
  } catch (...) {
    exception = std::current_exception();
  }
  agree(comm, exception);
}

}  // namespace fpm
