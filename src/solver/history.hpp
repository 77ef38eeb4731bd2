// What a solver has done, for PCFPMGetStatistics.
#pragma once

#include "support/phase.hpp"

namespace fpm {

struct History {
  PetscInt64 set_ups = 0, local_set_ups = 0, solves = 0, passes = 0;
  double set_up_flops = 0, solve_flops = 0;  // of this rank

  // Why the factors in use are not those that were asked for, and why the last solve was accelerated. Or null.
  const char* changed_because = nullptr;
  const char* accelerated_because = nullptr;

  void begin_solve(int right_hand_sides) {
    solves += right_hand_sides;
    accelerated_because = nullptr;
  }
};

// Adds the flops that PETSc logs while this lives to one count of a history, but for those that inner tallies take.
class Tally {
 public:
  Tally(History& history, double History::*count) : history_(history), count_(count), start_(uncounted()) {}
  Tally(const Tally&) = delete;
  Tally& operator=(const Tally&) = delete;
  ~Tally() { history_.*count_ += uncounted() - start_; }

 private:
  double uncounted() const {
    PetscLogDouble flops = 0;
    static_cast<void>(PetscGetFlops(&flops));
    return flops + unlogged_flops - history_.set_up_flops - history_.solve_flops;
  }

  History& history_;
  double History::*count_;
  double start_;
};

}  // namespace fpm
