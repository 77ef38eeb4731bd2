#include "support/phase.hpp"

#include <array>
#include <utility>

namespace fpm {
namespace {

constexpr std::array names{"FPMAnalyze",  "FPMLeaves",       "FPMMerge",   "FPMCompress",
                           "FPMSourceUp", "FPMSolutionDown", "FPMResidual"};
std::array<PetscLogEvent, names.size()> events;
Phase* innermost = nullptr;

// Logging must not fail a solve.
void begin([[maybe_unused]] PetscLogEvent event) {
  static_cast<void>(PetscLogEventBegin(event, nullptr, nullptr, nullptr, nullptr));
}
void end([[maybe_unused]] PetscLogEvent event) {
  static_cast<void>(PetscLogEventEnd(event, nullptr, nullptr, nullptr, nullptr));
}

}  // namespace

PetscErrorCode register_events() {
  PetscFunctionBegin;
  for (std::size_t i = 0; i < names.size(); ++i) PetscCall(PetscLogEventRegister(names[i], PC_CLASSID, &events[i]));
  PetscFunctionReturn(PETSC_SUCCESS);
}

Phase::Phase(Event event) : event_(events[static_cast<int>(event)]), outer_(std::exchange(innermost, this)) {
  if (outer_) end(outer_->event_);
  begin(event_);
}

Phase::~Phase() {
  end(event_);
  innermost = outer_;
  if (outer_) begin(outer_->event_);
}

}  // namespace fpm
