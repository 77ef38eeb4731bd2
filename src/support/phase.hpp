// The events of -log_view.
#pragma once

#include <utility>

#include "support/compat.hpp"

namespace fpm {

enum class Event { analyze, leaves, merge, compress, source_up, solution_down, residual };

PetscErrorCode register_events();

// Charges time and flops to an event while it lives. An inner phase suspends the outer one, so events never overlap.
// Of the other workers it charges only the flops.
class Phase {
 public:
  explicit Phase(Event event);
  Phase(const Phase&) = delete;
  Phase& operator=(const Phase&) = delete;
  ~Phase();

 private:
  Event event_;
  Phase* outer_;
  double flops_before_ = 0;  // of a helper's task, which go to the phase that has started its loop
};

// While this is set, a phase that begins throws PETSC_ERR_SIG. A signal handler may call it. It is for solvers on one
// rank, since no other rank would know.
void set_interrupted(PetscBool interrupted);

// Throws that error now, on any thread, if it is set.
void stop_if_interrupted();

// Real operations of this thread that the log has not yet got. It gets them when a phase begins or ends.
inline thread_local double unlogged_flops = 0;
inline void count_flops(double flops) { unlogged_flops += flops; }
inline double take_flops() { return std::exchange(unlogged_flops, 0); }

}  // namespace fpm
