// PETSc from C++: error codes become exceptions, and objects have an owner.
#pragma once

#include <petscdm.h>
#include <petscksp.h>

#include <cerrno>
#include <cstring>
#include <exception>
#include <utility>

#include "apps/model/error.hpp"

namespace fpm::wave {

inline void check(PetscErrorCode code) {
  if (code == 0) return;
  const bool allocation_failed = errno == ENOMEM;
  const char* category = nullptr;
  char* detail = nullptr;
  PetscErrorMessage(code, &category, &detail);
  // PETSc 3.18 reports a failed malloc with a line number for its code and a function's name for its message.
  const bool bare_name = detail != nullptr && std::strchr(detail, ' ') == nullptr;
  if (code == PETSC_ERR_MEM || (allocation_failed && bare_name)) throw std::bad_alloc();
  if (detail != nullptr && *detail != '\0') throw Error(detail);
  throw Error("PETSc failed with error ", code, ": ", category != nullptr ? category : "no reason was given");
}

// Destruction is collective and an exception may be on one rank only, so unwinding abandons the object.
template <class Object, PetscErrorCode (*destroy)(Object*)>
class Owned {
 public:
  Owned() = default;
  Owned(Owned&& other) noexcept : object_(std::exchange(other.object_, nullptr)) {}
  Owned& operator=(Owned&& other) noexcept {
    std::swap(object_, other.object_);
    return *this;
  }
  ~Owned() {
    if (std::uncaught_exceptions() == 0) destroy(&object_);
  }
  operator Object() const { return object_; }
  Object* out() { return &object_; }

 private:
  Object object_ = nullptr;
};

using OwnedDm = Owned<DM, DMDestroy>;
using OwnedKsp = Owned<KSP, KSPDestroy>;
using OwnedMat = Owned<Mat, MatDestroy>;
using OwnedVec = Owned<Vec, VecDestroy>;

inline int rank_in(MPI_Comm comm) {
  int rank = 0;
  MPI_Comm_rank(comm, &rank);
  return rank;
}

inline int size_of(MPI_Comm comm) {
  int size = 0;
  MPI_Comm_size(comm, &size);
  return size;
}

inline double reduce(MPI_Comm comm, MPI_Op operation, double value) {
  MPI_Allreduce(MPI_IN_PLACE, &value, 1, MPI_DOUBLE, operation, comm);
  return value;
}

// Runs `work` on the first rank, and throws its failure on every rank.
template <class Work>
void on_first_rank(MPI_Comm comm, Work&& work) {
  std::string failure;
  try {
    if (rank_in(comm) == 0) work();
  } catch (const std::exception& error) {
    failure = error.what();
  }
  int length = static_cast<int>(failure.size());
  MPI_Bcast(&length, 1, MPI_INT, 0, comm);
  if (length == 0) return;
  failure.resize(length);
  MPI_Bcast(failure.data(), length, MPI_CHAR, 0, comm);
  throw Error(failure);
}

}  // namespace fpm::wave
