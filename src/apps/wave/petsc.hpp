// What the programs add to src/support.
#pragma once

#include <petscdm.h>
#include <petscksp.h>

#include <exception>
#include <utility>

#include "apps/model/error.hpp"
#include "support/mpi.hpp"

namespace fpm::wave {

using fpm::check;
using fpm::rank_in;
using fpm::reduce;
using fpm::size_of;

// Destruction is collective, and in a program an exception may be on one rank only. So, unlike a Handle, this abandons
// its object while the stack unwinds.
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

inline double reduce(MPI_Comm comm, MPI_Op operation, double value) { return reduced(comm, value, operation); }

// Runs `work` on the first rank, and throws its failure on every rank.
template <class Work>
void on_first_rank(MPI_Comm comm, Work&& work) {
  collectively(comm, [&] {
    if (rank_in(comm) == 0) work();
  });
}

}  // namespace fpm::wave
