#include "support/phase.hpp"

#include <array>
#include <atomic>

#include "support/error.hpp"
#include "support/worker.hpp"

namespace fpm {
namespace {

constexpr std::array names{"FPMAnalyze",  "FPMLeaves",       "FPMMerge",   "FPMCompress",
                           "FPMSourceUp", "FPMSolutionDown", "FPMResidual"};
std::array<PetscLogEvent, names.size()> events;
std::array<std::atomic<long long>, names.size()> flops_of_helpers;  // that the log has not yet got
thread_local Phase* innermost = nullptr;
std::atomic<bool> must_stop = false;

// Logging must not fail a solve. PETSc takes operations on scalars, and multiplies them by the cost of one.
void log_flops() {
#if defined(PETSC_USE_LOG)
  static_cast<void>(PetscLogFlops(take_flops() / PETSC_FLOPS_PER_OP));
#endif
}

void begin([[maybe_unused]] Event event) {
  if (this_worker > 0) return;
  log_flops();
  static_cast<void>(PetscLogEventBegin(events[static_cast<int>(event)], nullptr, nullptr, nullptr, nullptr));
}

void end(Event event) {
  std::atomic<long long>& of_helpers = flops_of_helpers[static_cast<int>(event)];
  if (this_worker > 0) {
    of_helpers += static_cast<long long>(take_flops());
    return;
  }
  if (of_helpers > 0) count_flops(static_cast<double>(of_helpers.exchange(0)));
  log_flops();
  static_cast<void>(PetscLogEventEnd(events[static_cast<int>(event)], nullptr, nullptr, nullptr, nullptr));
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

Phase::Phase(Event event) : event_(event), outer_(innermost) {
  stop_if_interrupted();
  innermost = this;
  if (outer_) end(outer_->event_);
  if (!outer_ && this_worker > 0) flops_before_ = take_flops();
  begin(event_);
}

Phase::~Phase() {
  end(event_);
  for (std::size_t i = 0; this_worker == 0 && i < names.size(); ++i) {
    if (flops_of_helpers[i] == 0) continue;
    begin(static_cast<Event>(i));
    end(static_cast<Event>(i));
  }
  count_flops(flops_before_);
  innermost = outer_;
  if (outer_) begin(outer_->event_);
}

}  // namespace fpm
