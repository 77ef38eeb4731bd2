// What the library's PC types have in common. The data of each derives from PcData, and adds its `type` name, its
// `settings`, and forget(), which makes the next solve set up from scratch.
#pragma once

#include <petsc/private/kspimpl.h>

#include <optional>

#include "matrix/version.hpp"
#include "partition/grid/find_grid.hpp"
#include "petsc/boundary.hpp"
#include "support/mpi.hpp"

namespace fpm {

struct PcData {
  GridHint hint;
  std::optional<Error> failure;  // of the last set-up
  Version failed_version;

  // For -ksp_view, why there are no factors.
  std::string absence() const { return failure ? text("set-up failed: ", failure->what()) : "not set up"; }

  // A numerical failure holds until the matrix or the settings change. After any other, the next solve tries again.
  template <class Work>
  void remembering_failure(PC pc, const Work& work) {
    try {
      work();
    } catch (const Error& error) {
      if (error.numerical()) failure = error, failed_version = Version(pc->pmat);
      throw;
    }
  }

  // Collective. PETSc does not set a PC up again for every change of its matrix, and never one that is reused.
  bool still_fails(PC pc) {
    if (failure && !on_all_ranks(comm_of(pc), Version(pc->pmat) == failed_version)) failure.reset();
    return failure.has_value();
  }
};

// The data of a PC, or null if it has another type.
template <class Data>
Data* data_if(PC pc) {
  if (!pc) throw Error(PETSC_ERR_ARG_NULL, "The PC is null");
  return has_type(pc, Data::type) ? static_cast<Data*>(pc->data) : nullptr;
}

template <class Data>
Data& data_of(PC pc) {
  if (Data* self = data_if<Data>(pc)) return *self;
  throw Error(PETSC_ERR_ARG_WRONG, "The PC is not of type ", Data::type, ". Call PCSetType or KSPSetFromOptions first");
}

// Runs work that solves for x. A failure leaves Inf there.
template <class VecOrMat, class Work>
void apply(PC pc, PcData& self, VecOrMat x, const Work& work) {
  if (self.still_fails(pc) || !attempt(pc, work)) check(mark_invalid(x));
}

using BlockApply = PetscErrorCode (*)(PC, Mat, Mat);

inline void set_block_applies(PC pc, BlockApply plain, [[maybe_unused]] BlockApply transposed) {
  pc->ops->matapply = plain;
#if PETSC_VERSION_GE(3, 24, 0)
  pc->ops->matapplytranspose = transposed;
#endif
}

// Before a solve. PETSc keeps a failure reason until the next set-up, but that of one solve must not stop the next.
inline void forget_failed_solve(PC pc, KSP ksp, PcData& self) {
  if (self.still_fails(pc) || pc->failedreason == PC_NOERROR) return;
  pc->failedreason = PC_NOERROR;
  ksp->reason = KSP_CONVERGED_ITERATING;
}

template <class Data>
PetscErrorCode reset(PC pc) {
  static_cast<Data*>(pc->data)->forget();
  pc->failedreason = PC_NOERROR;
  return PETSC_SUCCESS;
}

template <class Data>
PetscErrorCode destroy(PC pc) {
  delete static_cast<Data*>(std::exchange(pc->data, nullptr));
  pc->failedreason = PC_NOERROR;
  return PETSC_SUCCESS;
}

// One line of -ksp_view.
template <class... Parts>
void print(PetscViewer viewer, const Parts&... parts) {
  check(PetscViewerASCIIPrintf(viewer, "  %s\n", text(parts...).c_str()));
}

inline void print_form(PetscViewer viewer, const ScalarForm& form) {
  if (!complex_petsc) print(viewer, "matrix: ", form.description());
}

inline void print_memory(PetscViewer viewer, double bytes) {
  check(PetscViewerASCIIPrintf(viewer, "  memory of the factors: %.1f MB\n", bytes / 1e6));
}

}  // namespace fpm
