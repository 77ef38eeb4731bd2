// KSPFPM: selects PCFPM, and iterates on the true residual.
#include <petsc/private/kspimpl.h>

#include <cmath>
#include <vector>

#include "petsc/pc_fpm.hpp"
#include "petsc/types.hpp"
#include "refine/refinement.hpp"

namespace fpm {
namespace {

// Tells the monitors and the convergence test of a new residual.
void report(KSP ksp, PetscReal norm) {
  ksp->rnorm = norm;
  check(KSPLogResidualHistory(ksp, norm));
  check(KSPMonitor(ksp, ksp->its, norm));
  check((*ksp->converged)(ksp, ksp->its, norm, &ksp->reason, ksp->cnvP));
}

// A KSP that takes no norm has no tolerance to miss.
KSPConvergedReason unless_unchecked(KSP ksp, KSPConvergedReason reason) {
  return ksp->normtype == KSP_NORM_NONE ? KSP_CONVERGED_ITS : reason;
}

bool goes_on(KSP ksp) {
  if (!ksp->reason && ksp->its >= ksp->max_it) ksp->reason = unless_unchecked(ksp, KSP_DIVERGED_ITS);
  return ksp->reason == KSP_CONVERGED_ITERATING;
}

// The data of the PC if that has factored the operator as it is now, so that refinement will do.
PcFpm* exact_inverse(KSP ksp) {
  auto* self = data_if<PcFpm>(ksp->pc);
  Mat matrix = nullptr;
  check(KSPGetOperators(ksp, &matrix, nullptr));
  if (!self || self->failure) return nullptr;
  check(PCSetUp(ksp->pc));
  if (!attempt(ksp->pc, [&] { ensure_factored(ksp->pc); })) return nullptr;
  return matrix == ksp->pc->pmat && self->solver.has_factored(matrix) ? self : nullptr;
}

// Without a norm it stops where a direct solve would.
void refine(KSP ksp, PcFpm& self) {
  const Source source = source_of(ksp->pc);
  Refinement refinement(self.solver, source, ksp->transpose_solve);
  // Monitors must find the vectors returned to PETSc.
  const auto on_vectors = [&](const ScalarForm::Solve& work) {
    in_complex(*self.solver.form(), ksp->vec_rhs, ksp->vec_sol, ksp->transpose_solve, 1, work);
  };
  on_vectors([&](auto b, auto x) { refinement.start(b, x, ksp->guess_zero); });
  for (;; ++ksp->its) {
    report(ksp, refinement.norm(0));
    // Huge rows can raise the norm while the error falls, or meet the tolerance while the other rows are wrong.
    const bool uneven = ksp->reason == KSP_CONVERGED_RTOL && !refinement.finished(0) && !refinement.even(0, ksp->rtol);
    if (ksp->converged == KSPConvergedDefault && (uneven || ksp->reason == KSP_DIVERGED_DTOL))
      ksp->reason = KSP_CONVERGED_ITERATING;
    if (!goes_on(ksp)) return;

    bool finished = false;
    on_vectors([&](auto b, auto x) {
      finished = ksp->normtype == KSP_NORM_NONE ? !refinement.short_of_direct(b, x)[0] : refinement.finished(0);
      if (!finished) refinement.step(b, x, {true});
    });
    if (!finished) continue;
    check(PetscInfo(ksp, "The residual is down to rounding errors\n"));
    ksp->reason = unless_unchecked(ksp, KSP_DIVERGED_BREAKDOWN);
    return;
  }
}

// Each column of a block must meet the tolerances by itself.
void refine_block(KSP ksp, PcFpm& self, Mat all_b, Mat all_x) {
  const Source source = source_of(ksp->pc);
  Refinement refinement(self.solver, source, ksp->transpose_solve);
  KSPConvergedReason reason = KSP_CONVERGED_RTOL;
  ksp->rnorm = 0;
  in_complex(*self.solver.form(), all_b, all_x, ksp->transpose_solve, Refinement::most_columns, [&](auto b, auto x) {
    const int count = b.cols;
    const auto meets = [&](int j) { return refinement.meets(j, ksp->rtol, ksp->abstol); };
    refinement.start(b, x, ksp->guess_zero);
    PetscInt its = 0;
    for (; its < ksp->max_it; ++its) {
      Refinement::Open open{};
      for (int j = 0; j < count; ++j) open[j] = !meets(j) && !refinement.finished(j);
      if (ksp->normtype == KSP_NORM_NONE) open = refinement.short_of_direct(b, x);
      if (open == Refinement::Open{}) break;
      refinement.step(b, x, open);
    }
    ksp->its = std::max(ksp->its, its);
    for (int j = 0; j < count; ++j) {
      ksp->rnorm = std::max(ksp->rnorm, refinement.norm(j));
      if (!meets(j) && reason != KSP_DIVERGED_ITS)
        reason = refinement.finished(j) ? KSP_DIVERGED_BREAKDOWN : KSP_DIVERGED_ITS;
    }
  });
  ksp->reason = unless_unchecked(ksp, reason);
}

// Restarted GCR, for a PC that was made for another matrix or is of another type.
void minimize_residual(KSP ksp) {
  constexpr std::size_t restart = 30;
  Mat matrix = nullptr;
  check(KSPGetOperators(ksp, &matrix, nullptr));
  const auto new_vector = [&] {
    Handle<Vec> vector;
    check(VecDuplicate(ksp->vec_rhs, vector.put()));
    return vector;
  };
  const Handle<Vec> r = new_vector();
  std::vector<std::pair<Handle<Vec>, Handle<Vec>>> directions;  // z and A z, with the A z orthonormal
  for (;; ++ksp->its) {
    PetscReal norm = 0;
    PetscScalar weight = 0;
    check(KSP_MatMult(ksp, matrix, ksp->vec_sol, r));
    check(VecAYPX(r, -1, ksp->vec_rhs));
    check(VecNorm(r, NORM_2, &norm));
    report(ksp, norm);
    if (!ksp->reason && norm == 0) ksp->reason = KSP_CONVERGED_ATOL;
    if (!goes_on(ksp)) return;

    if (directions.size() == restart) directions.clear();
    Handle<Vec> z = new_vector(), image = new_vector();
    check(KSP_PCApply(ksp, r, z));
    check(KSP_MatMult(ksp, matrix, z, image));
    for (const auto& [old_z, old_image] : directions) {
      check(VecDot(image, old_image, &weight));
      check(VecAXPY(image, -weight, old_image));
      check(VecAXPY(z, -weight, old_z));
    }
    check(VecNorm(image, NORM_2, &norm));
    if (!std::isfinite(norm) || norm == 0) {
      const bool failed = !on_all_ranks(comm_of(ksp), ksp->pc->failedreason == PC_NOERROR);
      ksp->reason = failed ? KSP_DIVERGED_PC_FAILED : norm == 0 ? KSP_DIVERGED_BREAKDOWN : KSP_DIVERGED_NANORINF;
      return;
    }
    check(VecScale(image, 1 / norm));
    check(VecScale(z, 1 / norm));
    check(VecDot(r, image, &weight));
    check(VecAXPY(ksp->vec_sol, weight, z));
    directions.emplace_back(std::move(z), std::move(image));
  }
}

// Runs `refined` where refinement will do, and `otherwise` elsewhere.
template <class VecOrMat, class Refined, class Otherwise>
void solve(KSP ksp, VecOrMat x, const Refined& refined, const Otherwise& otherwise) {
  ksp->its = 0;
  ksp->reason = KSP_CONVERGED_ITERATING;
  PcFpm* self = exact_inverse(ksp);
  const PcFpm* any = data_if<PcFpm>(ksp->pc);
  if (!self && !(any && any->failure)) return otherwise();
  if (self && attempt(ksp->pc, [&] { refined(*self); })) return;
  ksp->reason = KSP_DIVERGED_PC_FAILED;
  check(mark_invalid(x));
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
    solve(
        ksp, ksp->vec_sol, [&](PcFpm& self) { refine(ksp, self); }, [&] { minimize_residual(ksp); });
  });
}

PetscErrorCode KSPMatSolve_FPM(KSP ksp, Mat b, Mat x) {
  // Before there was a KSPMatSolveTranspose, KSPMatSolve left this flag as the last solve had set it.
  if (PETSC_VERSION_LT(3, 19, 0)) ksp->transpose_solve = PETSC_FALSE;
  return guarded([&] {
    solve(
        ksp, x, [&](PcFpm& self) { refine_block(ksp, self, b, x); }, [&] { solve_columns(ksp, b, x); });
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
