// The events of -log_view.
#pragma once

#include "support/compat.hpp"

namespace fpm {

enum class Event { analyze, leaves, merge, compress, source_up, solution_down, residual };

PetscErrorCode register_events();

// Charges time and flops to an event while it lives. An inner phase suspends the outer one, so events never overlap.
class Phase {
 public:
  explicit Phase(Event event);
  Phase(const Phase&) = delete;
  Phase& operator=(const Phase&) = delete;
  ~Phase();

 private:
  PetscLogEvent event_;
  Phase* outer_;
};

// Takes real operations. PETSc takes operations on scalars, and multiplies them by the cost of one.
inline void count_flops([[maybe_unused]] double flops) {
#if defined(PETSC_USE_LOG)
  static_cast<void>(PetscLogFlops(flops / PETSC_FLOPS_PER_OP));
#endif
}

}  // namespace fpm
