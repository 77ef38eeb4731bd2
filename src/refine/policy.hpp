// What to do when the factors are not good enough. Every such decision is made here, and carried out here.
//
// The remedies, in order of cost: accelerate the passes; factor the matrix as it is now, if it has changed; factor more
// accurately; take the last resort.
#pragma once

#include <optional>

#include "solver/solver.hpp"

namespace fpm {

// What a pass leaves of the scaled residual if it is fast, and if it stagnates.
constexpr double fast_gain = 0.1, stagnant_gain = 0.5;

// How the passes with the present factors are going.
struct Progress {
  int passes = 0;
  double gain = 0;  // what is left of the slowest residual after the last pass, or after the whole cycle

  struct Cycle {
    int steps;
    bool full;
  };
  std::optional<Cycle> cycle;  // of acceleration

  bool ends_cycle() const;
};

// What one column shows of the condition of the matrix.
struct Amplification {
  double noise = 0;  // the fraction of b that the rounding errors of x reach

  // Known once rounding errors are all that is left, if they are worth a look.
  struct Mode {
    double cosine;          // between b and x
    double singular_value;  // a lower estimate for the mode that makes up x, or 0
  };
  std::optional<Mode> mode;

  bool is_worth_a_look() const;
};

enum class Remedy { none, accelerate, refresh, tighten, last_resort };

struct Decision {
  Remedy remedy = Remedy::none;
  const char* reason = nullptr;
  double enough = 0;  // the tolerance need not go below this
};

// Collective. After each pass.
Decision decide(const Progress& progress, const Solver& solver, const Input& input);

// After each pass, for each column. `tolerance` is the fraction of b that may be left, or 0 for a direct solve.
Decision decide(const Amplification& column, double tolerance, const Input& input);

// Collective. For a response, which has no refinement to make up for the factors. No remedy if they are exact.
Decision sharper_factors(const Solver& solver, const Input& input, double enough);

// Collective. Both go on to the next remedy at a zero pivot, and throw `singular` only if the last resort fails too.
void carry_out(Decision decision, Solver& solver, const Input& input);
void set_up(Solver& solver, const Input& input, const Settings& settings);

// Collective. Throws if a column of x, from the last resort, is no answer because the system has none.
void require_solutions(const LastResort& factors, const Input& input, View<PetscScalar> b, View<PetscScalar> x,
                       bool transposed);

// A factor matrix cannot report a failed solve to its KSP. So this throws at once if failures are likely.
void require_likely_solutions(const LastResort& factors, const Input& input);

}  // namespace fpm
