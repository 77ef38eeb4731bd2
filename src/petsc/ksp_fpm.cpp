// KSPFPM: selects PCFPM, and iterates on the true residual.
#include "petsc/ksp_fpm.hpp"

#include "petsc/pc_fpm.hpp"
#include "petsc/types.hpp"
#include "refine/refinement.hpp"

namespace fpm {
namespace {

// Whether the PC is fpm, and has the method's factors of the operator as it is now, so that refinement will do.
bool can_refine(KSP ksp) {
  const auto* self = data_if<PcFpm>(ksp->pc);
  return self && ksp->pc->mat == ksp->pc->pmat && !self->solver.last_resort() &&
         self->solver.has_factored(ksp->pc->mat);
}

double tolerance_of(KSP ksp) { return ksp->normtype == KSP_NORM_NONE ? 0 : ksp->rtol; }

// Without a norm it stops where a direct solve would. False if it has taken the last resort, and left x zero.
bool refine(KSP ksp) {
  Solver& solver = data_of<PcFpm>(ksp->pc).solver;
  const Input input = input_of(ksp->pc);
  Refinement refinement(solver, input, ksp->transpose_solve);
  const auto vectors = [&](const ScalarForm::Solve& work) {
    const std::shared_ptr<const ScalarForm> form = solver.form();  // the work may replace it
    in_complex(*form, ksp->vec_rhs, ksp->vec_sol, ksp->transpose_solve, 1, work);
  };
  const auto open = [&] {
    const bool even = refinement.finished(0) || refinement.even(0, ksp->rtol);
    if (!goes_on(ksp, refinement.norm(0), even)) return Refinement::Open{};
    if (ksp->normtype == KSP_NORM_NONE ? !refinement.short_of_direct()[0] : refinement.finished(0)) {
      stop_at_rounding(ksp);
      return Refinement::Open{};
    }
    ++ksp->its;
    return Refinement::Open{true};
  };
  solver.history.begin_solve(1);
  return refinement.run(vectors, ksp->guess_zero, {open, tolerance_of(ksp)});
}

// Each column of a block must meet the tolerances by itself. False if it has taken the last resort.
bool refine_block(KSP ksp, Mat all_b, Mat all_x) {
  Solver& solver = data_of<PcFpm>(ksp->pc).solver;
  const Input input = input_of(ksp->pc);
  const std::shared_ptr<const ScalarForm> form = solver.form();
  Refinement refinement(solver, input, ksp->transpose_solve);
  const auto meets = [&](int j) { return refinement.meets(j, ksp->rtol, ksp->abstol); };
  KSPConvergedReason reason = KSP_CONVERGED_RTOL;
  ksp->rnorm = 0;
  solver.history.accelerated_because = nullptr;
  in_complex(*form, all_b, all_x, ksp->transpose_solve, solver.columns_at_once(), [&](auto b, auto x) {
    PetscInt its = 0;
    const auto open = [&] {
      Refinement::Open columns{};
      if (its >= ksp->max_it) return columns;
      for (int j = 0; j < b.cols; ++j) columns[j] = !meets(j) && !refinement.finished(j);
      if (ksp->normtype == KSP_NORM_NONE) columns = refinement.short_of_direct();
      if (columns != Refinement::Open{}) ++its;
      return columns;
    };
    if (solver.last_resort() || !refinement.run(b, x, ksp->guess_zero, {open, tolerance_of(ksp)})) return;
    solver.history.solves += b.cols;
    ksp->its = std::max(ksp->its, its);
    for (int j = 0; j < b.cols; ++j) {
      ksp->rnorm = std::max(ksp->rnorm, refinement.norm(j));
      if (!meets(j) && reason != KSP_DIVERGED_ITS)
        reason = refinement.finished(j) ? KSP_DIVERGED_BREAKDOWN : KSP_DIVERGED_ITS;
    }
  });
  ksp->reason = unless_unchecked(ksp, reason);
  return !solver.last_resort();
}

// Runs the work once a PC of type fpm has its factors. A numerical failure leaves Inf in x.
template <class VecOrMat, class Work>
void solve(KSP ksp, VecOrMat x, const Work& work) {
  ksp->its = 0;
  ksp->reason = KSP_CONVERGED_ITERATING;
  auto* self = data_if<PcFpm>(ksp->pc);
  if (!self) return work();
  check(PCSetUp(ksp->pc));
  const auto with_factors = [&] {
    ensure_factored(ksp->pc);
    work();
  };
  if (!self->still_fails(ksp->pc) && attempt(ksp->pc, with_factors)) return;
  ksp->reason = KSP_DIVERGED_PC_FAILED;
  check(mark_invalid(x));
}

MatNullSpace null_space_of(KSP ksp) {
  MatNullSpace space = nullptr;
  check((ksp->transpose_solve ? MatGetTransposeNullSpace : MatGetNullSpace)(ksp->pc->mat, &space));
  return space;
}

void solve_columns(KSP ksp, Mat b, Mat x) {
  const bool transposed = ksp->transpose_solve;
  PetscInt columns = 0, most_iterations = 0;
  KSPConvergedReason worst = KSP_CONVERGED_RTOL;
  Handle<Vec> source, solution;
  check(MatGetSize(b, nullptr, &columns));
  check(MatCreateVecs(b, nullptr, source.put()));
  check(MatCreateVecs(x, nullptr, solution.put()));
  for (int j = 0; j < columns; ++j) {
    check(MatGetColumnVector(b, source, j));
    check(MatGetColumnVector(x, solution, j));
    check((transposed ? KSPSolveTranspose : KSPSolve)(ksp, source, solution));
    copy<PetscScalar, PetscScalar>(Columns(solution, Columns::Access::read),
                                   Columns(x, Columns::Access::modify).columns(j, 1));
    most_iterations = std::max(most_iterations, ksp->its);
    if (ksp->reason < 0) worst = ksp->reason;
  }
  ksp->its = most_iterations;
  ksp->reason = worst;
}

PetscErrorCode KSPSolve_FPM(KSP ksp) {
  return guarded([&] {
    solve(ksp, ksp->vec_sol, [&] {
      if (!can_refine(ksp) || !refine(ksp)) iterate_with_pc(ksp);
      if (MatNullSpace space = null_space_of(ksp)) check(MatNullSpaceRemove(space, ksp->vec_sol));
    });
  });
}

PetscErrorCode KSPMatSolve_FPM(KSP ksp, Mat b, Mat x) {
  // Before there was a KSPMatSolveTranspose, KSPMatSolve left this flag as the last solve had set it.
  if (PETSC_VERSION_LT(3, 19, 0)) ksp->transpose_solve = PETSC_FALSE;
  return guarded([&] {
    solve(ksp, x, [&] {
      if (has_null_space(ksp->pc->mat) || !can_refine(ksp) || !refine_block(ksp, b, x)) solve_columns(ksp, b, x);
    });
    if (ksp->reason < 0 && ksp->errorifnotconverged)
      throw Error(not_converged, "KSPMatSolve has not converged, reason ", KSPConvergedReasons[ksp->reason]);
  });
}

PetscErrorCode KSPSetUp_FPM(KSP) { return PETSC_SUCCESS; }

// The iterate is the solution itself, whichever side the PC is said to be on.
PetscErrorCode KSPBuildSolution_FPM(KSP ksp, Vec place, Vec* solution) {
  PetscFunctionBegin;
  if (place) PetscCall(VecCopy(ksp->vec_sol, place));
  if (solution) *solution = place ? place : ksp->vec_sol;
  PetscFunctionReturn(PETSC_SUCCESS);
}

// KSPSetFromOptions has read the options of the PC before this KSP changed its type.
PetscErrorCode KSPSetFromOptions_FPM(KSP ksp, OptionItems) {
  return guarded([&] {
    if (data_if<PcFpm>(ksp->pc)) check(PCSetFromOptions(ksp->pc));
  });
}

}  // namespace

KSPConvergedReason unless_unchecked(KSP ksp, KSPConvergedReason reason) {
  return ksp->normtype == KSP_NORM_NONE ? KSP_CONVERGED_ITS : reason;
}

bool goes_on(KSP ksp, PetscReal norm, bool even) {
  ksp->rnorm = norm;
  check(KSPLogResidualHistory(ksp, norm));
  check(KSPMonitor(ksp, ksp->its, norm));
  check((*ksp->converged)(ksp, ksp->its, norm, &ksp->reason, ksp->cnvP));
  // Huge rows can raise the norm while the error falls, or meet the tolerance while the other rows are wrong.
  const bool misled = ksp->reason == KSP_DIVERGED_DTOL || (ksp->reason == KSP_CONVERGED_RTOL && !even);
  if (misled && ksp->converged == KSPConvergedDefault) ksp->reason = KSP_CONVERGED_ITERATING;
  if (!ksp->reason && ksp->its >= ksp->max_it) ksp->reason = unless_unchecked(ksp, KSP_DIVERGED_ITS);
  return ksp->reason == KSP_CONVERGED_ITERATING;
}

void stop_at_rounding(KSP ksp) {
  check(PetscInfo(ksp, "The residual is down to rounding errors\n"));
  ksp->reason = unless_unchecked(ksp, KSP_DIVERGED_BREAKDOWN);
}

PetscErrorCode KSPCreate_FPM(KSP ksp) {
  PC pc = nullptr;
  PetscBool pc_chosen = PETSC_FALSE;

  PetscFunctionBegin;
  PetscCall(KSPGetPC(ksp, &pc));
  PetscCall(PetscOptionsHasName(as_object(pc)->options, as_object(pc)->prefix, "-pc_type", &pc_chosen));
  if (!pc_chosen) PetscCall(PCSetType(pc, PCFPM));
  PetscCall(KSPSetSupportedNorm(ksp, KSP_NORM_UNPRECONDITIONED, PC_RIGHT, 3));
  PetscCall(KSPSetSupportedNorm(ksp, KSP_NORM_UNPRECONDITIONED, PC_LEFT, 2));
  PetscCall(KSPSetSupportedNorm(ksp, KSP_NORM_NONE, PC_RIGHT, 1));
  PetscCall(KSPSetSupportedNorm(ksp, KSP_NORM_NONE, PC_LEFT, 1));
  ksp->ops->setup = KSPSetUp_FPM;
  ksp->ops->solve = KSPSolve_FPM;
  ksp->ops->matsolve = KSPMatSolve_FPM;
  ksp->ops->setfromoptions = KSPSetFromOptions_FPM;
  ksp->ops->buildsolution = KSPBuildSolution_FPM;
  ksp->ops->buildresidual = KSPBuildResidualDefault;
  PetscFunctionReturn(PETSC_SUCCESS);
}

}  // namespace fpm
