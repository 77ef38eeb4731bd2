// What the library's own uses of MUMPS share.
#pragma once

#include <map>
#include <memory>
#include <string>

#include "support/handle.hpp"

namespace fpm {

// While one of these lives, a solver type that -fpm_replace has taken over means what it did before.
class OriginalSolvers {
 public:
  OriginalSolvers() { ++count_; }
  OriginalSolvers(const OriginalSolvers&) = delete;
  OriginalSolvers& operator=(const OriginalSolvers&) = delete;
  ~OriginalSolvers() { --count_; }

  static bool wanted() { return count_ > 0; }

 private:
  static inline int count_ = 0;
};

// MUMPS aborts the program if MPI has no communicator left for it. This throws instead, with the remedy.
void require_communicators(const std::string& remedy);

// The entries of ICNTL and CNTL that the library looks at.
namespace icntl {
constexpr int error_analysis = 11, sequential_root = 13, extra_room = 14, null_pivots = 24, null_basis = 25,
              determinant = 33;
}
namespace cntl {
constexpr int null_pivot_threshold = 3, static_pivoting = 4, low_rank_tolerance = 7;
}

// What a program has asked of MUMPS, by calls and by options.
struct MumpsControls {
  std::string prefix;
  bool cholesky = false;
  std::map<PetscInt, PetscInt> integers;
  std::map<PetscInt, PetscReal> reals;
  std::shared_ptr<const Handle<IS>> schur;  // the unknowns that are not to be eliminated

  // The option, or else what a call has set, or else 0.
  PetscInt integer(int index) const;
  PetscReal real(int index) const;
};

// A PC of type lu or cholesky for this matrix, by MUMPS under these controls, and not yet set up. On a PETSc without
// MUMPS, every rank takes PETSc's own LU.
Handle<PC> mumps_solver(Mat matrix, const MumpsControls& controls, bool cholesky);

// Its factor matrix, or null without MUMPS.
Mat mumps_factor(PC solver);

// Calls a method that PETSc composes with MUMPS's factor matrices. That needs no MUMPS to link.
template <class... Arguments>
void call_mumps(Mat factor, const char* method, Arguments... arguments) {
  PetscErrorCode (*function)(Mat, Arguments...) = nullptr;
  if (factor) check(PetscObjectQueryFunction(as_object(factor), method, &function));
  if (!function)
    throw Error(PETSC_ERR_SUP, "This needs MUMPS, which this PETSc lacks. Configure with --download-mumps");
  check(function(factor, arguments...));
}

// INFOG(index).
PetscInt mumps_result(Mat factor, PetscInt index);

}  // namespace fpm
