#include "support/error.hpp"

#include <array>
#include <cstdio>
#include <new>

#include "support/mpi.hpp"

namespace fpm {

void check(PetscErrorCode code) {
  if (code == PETSC_SUCCESS) return;
  const char* general = nullptr;
  ErrorText specific = nullptr;
  static_cast<void>(PetscErrorMessage(code, &general, &specific));
  if (specific && *specific) throw Error(code, specific);
  throw Error(code, general ? general : "A PETSc call failed");
}

void check_mpi(int code) {
  if (code != MPI_SUCCESS) throw Error(PETSC_ERR_MPI, "An MPI call failed with code ", code);
}

Error as_error(const std::exception_ptr& exception) {
  try {
    std::rethrow_exception(exception);
  } catch (const Error& error) {
    return error;
  } catch (const std::bad_alloc&) {
    return Error(PETSC_ERR_MEM, "Out of memory: spread the problem over more nodes, or use a coarser grid");
  } catch (const std::exception& error) {
    return Error(PETSC_ERR_LIB, error.what());
  } catch (...) {
    return Error(PETSC_ERR_LIB, "Unknown C++ exception");
  }
}

void agree(MPI_Comm comm, const std::exception_ptr& exception) {
  const int size = size_of(comm), rank = rank_in(comm);
  const int reporter = reduced(comm, exception ? rank : size, MPI_MIN);
  if (reporter == size) return;

  struct {
    PetscErrorCode code;
    std::array<char, 1024> message;
  } report{};
  if (rank == reporter) {
    const Error error = as_error(exception);
    report.code = error.code();
    std::snprintf(report.message.data(), report.message.size(), "%s", error.what());
  }
  check_mpi(MPI_Bcast(&report, sizeof report, MPI_BYTE, reporter, comm));
  throw Error(report.code, report.message.data());
}

}  // namespace fpm
