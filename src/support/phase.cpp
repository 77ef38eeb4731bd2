#include "support/phase.hpp"

#include <array>
#include <atomic>

#include "support/error.hpp"

namespace fpm {
namespace {

constexpr std::array names{"FPMAnalyze",  "FPMLeaves",       "FPMMerge",   "FPMCompress",
                           "FPMSourceUp", "FPMSolutionDown", "FPMResidual"};
std::array<PetscLogEvent, names.size()> events;
Phase* innermost = nullptr;
std::atomic<bool> must_stop = false;

// Logging must not fail a solve. PETSc takes operations on scalars, and multiplies them by the cost of one.
void log_flops() {
#if defined(PETSC_USE_LOG)
  static_cast<void>(PetscLogFlops(take_flops() / PETSC_FLOPS_PER_OP));
#endif
}
void begin([[maybe_unused]] PetscLogEvent event) {
  log_flops();
  static_cast<void>(PetscLogEventBegin(event, nullptr, nullptr, nullptr, nullptr));
}
void end([[maybe_unused]] PetscLogEvent event) {
  log_flops();
  static_cast<void>(PetscLogEventEnd(event, nullptr, nullptr, nullptr, nullptr));
}

}  // namespace

PetscErrorCode register_events() {
  PetscFunctionBegin;
  for (std::size_t i = 0; i < names.size(); ++i) PetscCall(PetscLogEventRegister(names[i], PC_CLASSID, &events[i]));
  PetscFunctionReturn(PETSC_SUCCESS);
}

void set_interrupted(PetscBool interrupted) { must_stop = interrupted; }

void stop_if_interrupted() {
  if (must_stop) throw Error(PETSC_ERR_SIG, "Interrupted");
}

Phase::Phase(Event event) : event_(events[static_cast<int>(event)]), outer_(innermost) {
  stop_if_interrupted();
  innermost = this;
  if (outer_) end(outer_->event_);
  begin(event_);
}

Phase::~Phase() {
  end(event_);
  innermost = outer_;
  if (outer_) begin(outer_->event_);
}

}  // namespace fpm
