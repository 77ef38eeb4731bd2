#include "refine/policy.hpp"

#include <cmath>

#include "matrix/magnitudes.hpp"

namespace fpm {
namespace {

// A plain pass that leaves this much is past acceleration, and a cycle that leaves this little is worth another.
constexpr double hopeless_gain = 100, worthwhile_gain = 1e-3;

// So many steps may go into finding the modes that the factors miss. After them, each should halve the residual.
constexpr int steps_to_find_modes = 4;

// About so many accelerated passes cost as much as more accurate factors.
constexpr int most_accelerated_passes = 64;

// Factors in double precision with this tolerance fail for want of pivoting, and not of digits.
constexpr double tight = 1e-9;

// Fractions of b that the rounding errors of x reach. Refinement feeds these errors back, so the solve is linear only
// to that fraction. From the first on that spoils an eigensolver, and from the second any inverse iteration. From the
// third on the matrix may be singular, and from the last on only pivoted factors can tell.
constexpr double noise_for_eigensolver = 1e-10, noise_for_a_mode = 1e-8, suspect_noise = 1e-7, most_noise = 1e-5;

// With this cosine between b and x, b is itself nearly the mode that the matrix amplifies, as in inverse iteration.
// The second is for a singular matrix, whose null space may be large enough to hold most of any b.
constexpr double aligned = 0.3, closely_aligned = 0.9;

// The least singular value of the scaled matrix that is well above rounding errors.
constexpr double regular = 64 * std::numeric_limits<double>::epsilon();

Decision tighter_or_last_resort(const Solver& solver, const char* reason) {
  const Settings& in_use = solver.settings_in_use();
  const bool loose = in_use.precision() == PC_FPM_PRECISION_SINGLE || in_use.tol() > tight || in_use.pml();
  return {loose && in_use.tightened() ? Remedy::tighten : Remedy::last_resort, reason};
}

Decision better_factors(const Solver& solver, const Input& input, const char* reason) {
  if (!solver.has_factored(input.matrix))
    return {Remedy::refresh, "the matrix has changed too much for its old factors"};
  return tighter_or_last_resort(solver, reason);
}

// Trace maps apply explicit inverses, which lose twice the digits that fronts do. So where a mesh defeats them in
// single precision, as curl-curl does at low frequency, exact fronts are the surer step.
Settings tighter_settings(const Solver& solver, double enough) {
  const Settings& in_use = solver.settings_in_use();
  Settings next = in_use.tightened(enough).value_or(in_use);
  const bool on_mesh = solver.layout() && !solver.layout()->on_grid;
  if (on_mesh && enough == 0 && next.precision() != in_use.precision() && in_use.leaves_merge_free()) {
    next.merge = PC_FPM_MERGE_FRONTS;
    next.given_tol = 0;
  }
  return next;
}

void take_last_resort(Solver& solver, const Input& input, const char* reason) {
  static bool has_warned = false;
  check(PetscInfo(input.owner, "Taking the last resort: %s\n", reason));
  solver.history.changed_because = reason;
  solver.take_last_resort(input);
  solver.last_resort()->require_factors();
  if (input.warns && rank_in(comm_of(input.matrix)) == 0 && !std::exchange(has_warned, true))
    check(PetscFPrintf(PETSC_COMM_SELF, PETSC_STDERR,
                       "fpm: using MUMPS, with its time and memory, because %s. -%spc_fpm_warn false silences this.\n",
                       reason, input.mumps.prefix.c_str()));
}

// Runs work that factors by the method.
template <class Work>
void past_zero_pivots(Solver& solver, const Input& input, const Work& work) {
  try {
    work();
  } catch (const Error& error) {
    if (error.code() != singular) throw;
    try {
      carry_out(tighter_or_last_resort(solver, "a pivot is zero"), solver, input);
    } catch (const Error& later) {
      throw later.code() == singular ? error : later;  // the first may name a row
    }
  }
}

}  // namespace

bool Progress::ends_cycle() const {
  return cycle && (cycle->full || gain > std::pow(stagnant_gain, cycle->steps - steps_to_find_modes));
}

bool Amplification::is_worth_a_look() const { return noise > noise_for_a_mode; }

Decision decide(const Progress& progress, const Solver& solver, const Input& input) {
  const bool spent = solver.accelerated_passes > most_accelerated_passes;
  if (!std::isfinite(progress.gain)) return better_factors(solver, input, "a pass overflows");
  if (progress.cycle) {
    if (!progress.ends_cycle()) return {};
    if (progress.gain > worthwhile_gain) return better_factors(solver, input, "refinement stalls");
    if (spent) return better_factors(solver, input, "refinement takes too many passes");
    return progress.cycle->full ? Decision{Remedy::accelerate, "plain passes gain too little"} : Decision{};
  }
  // The first residual is that of a whole field, and may well be larger than a point source.
  if (progress.gain <= fast_gain || progress.passes == 1) return {};
  if (progress.gain > hopeless_gain) return better_factors(solver, input, "refinement diverges");
  if (spent) return better_factors(solver, input, "refinement takes too many passes");
  return {Remedy::accelerate, "plain passes gain too little"};
}

Decision decide(const Amplification& column, double tolerance, const Input& input) {
  const auto& [noise, mode] = column;
  if (noise <= tolerance) return {};
  const bool iterates_on_a_mode =
      (input.for_eigensolver && noise > noise_for_eigensolver) || (mode && mode->cosine > aligned);
  const bool may_be_singular = noise > most_noise || (noise > suspect_noise && mode && mode->singular_value < regular);
  if (may_be_singular || (iterates_on_a_mode && tolerance == 0))
    return {Remedy::last_resort, "the matrix is nearly singular"};
  return {};
}

Decision sharper_factors(const Solver& solver, const Input& input, double enough) {
  const char* reason = "a response needs more accurate factors";
  if (!solver.has_factored(input.matrix)) return {Remedy::refresh, reason};
  return {solver.settings_in_use().tightened() ? Remedy::tighten : Remedy::none, reason, enough};
}

void carry_out(Decision decision, Solver& solver, const Input& input) {
  const char* reason = decision.reason;
  if (decision.remedy == Remedy::accelerate) {
    check(PetscInfo(input.owner, "Because %s, accelerating\n", reason));
    solver.history.accelerated_because = reason;
  } else if (decision.remedy == Remedy::refresh) {
    check(PetscInfo(input.owner, "Because %s, factoring the matrix again\n", reason));
    if (solver.last_resort()) return take_last_resort(solver, input, solver.history.changed_because);
    past_zero_pivots(solver, input, [&] { solver.refresh(input); });
  } else if (decision.remedy == Remedy::tighten) {
    const Settings next = tighter_settings(solver, decision.enough);
    check(PetscInfo(input.owner, "Because %s, tightening to %s precision and a tolerance of %g\n", reason,
                    next.precision() == PC_FPM_PRECISION_SINGLE ? "single" : "double", next.tol()));
    solver.history.changed_because = reason;
    past_zero_pivots(solver, input, [&] { solver.tighten(input, next); });
  } else if (decision.remedy == Remedy::last_resort) {
    take_last_resort(solver, input, reason);
  }
}

void set_up(Solver& solver, const Input& input, const Settings& settings) {
  if (input.needs_pivots) return take_last_resort(solver, input, input.needs_pivots);
  past_zero_pivots(solver, input, [&] { solver.set_up(input, settings); });
}

// Inverse iteration wants the huge x of a shift at an eigenvalue. A constant load on a body that floats looks the same,
// but for the constant.
void require_solutions(const LastResort& factors, const Input& input, View<PetscScalar> b, View<PetscScalar> x,
                       bool transposed) {
  for (int j = 0; j < b.cols && factors.is_singular() && !input.for_eigensolver; ++j) {
    if (factors.is_solution(b.columns(j, 1), x.columns(j, 1), transposed)) continue;
    const bool is_mode = !input.declared_singular && !factors.annuls_constants() &&
                         cosine(comm_of(input.matrix), b.columns(j, 1), x.columns(j, 1)) > closely_aligned;
    if (!is_mode)
      throw Error(singular, "The matrix is singular to working precision, and this right-hand side has no solution. ",
                  "Check the boundary conditions and the source, or add some damping");
  }
}

void require_likely_solutions(const LastResort& factors, const Input& input) {
  if (factors.is_singular() && factors.annuls_constants() && !input.declared_singular && !input.for_eigensolver)
    throw singular_matrix();
}

}  // namespace fpm
