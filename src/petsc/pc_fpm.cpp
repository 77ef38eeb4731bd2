// PCFPM: a direct solver, wherever it is applied.
#include "petsc/pc_fpm.hpp"

#include "petsc/types.hpp"
#include "refine/solves.hpp"
#include "support/phase.hpp"

namespace fpm {
namespace {

// SLEPc gives the solvers of its spectral transformations, and of its nonlinear problems, these prefixes.
bool belongs_to_slepc(const std::string& prefix) {
  const auto has = [&](const char* word) { return ("_" + prefix).find(word) != std::string::npos; };
  return has("_st_") || has("_nep_");
}

void factor(PC pc) {
  auto& self = data_of<PcFpm>(pc);
  self.failure.reset();
  const Input input = input_of(pc);
  if (is_empty(input.matrix)) return self.solver.clear();
  self.remembering_failure(pc, [&] {
    if (self.settings.only_estimate) report_memory_and_stop(pc);
    set_up(self.solver, input, self.settings);
  });
  if (self.solver.analysis()) self.settings.defaults = self.solver.settings_in_use().defaults;
}

void solve(PC pc, View<PetscScalar> b, View<PetscScalar> x, bool transposed) {
  auto& self = data_of<PcFpm>(pc);
  if (is_empty(pc->pmat)) return;
  ensure_factored(pc);
  std::optional<int>& countdown = self.until_right_hand_side;
  // Old factors cannot be refined, as their matrix is gone. One pass will do unless they have missed some modes.
  if (countdown && pc->reusepreconditioner && self.solver.accelerated_passes == 0 &&
      !self.solver.has_factored(pc->pmat))
    return apply_once(self.solver, b, x, transposed);
  const bool checked = !countdown || *countdown == 0;
  if (countdown) countdown = std::max(*countdown - 1, -1);
  solve_directly(self.solver, input_of(pc), b, x, transposed, checked);
}

PetscErrorCode PCSetUp_FPM(PC pc) {
  return guarded([&] { attempt(pc, [&] { factor(pc); }); });
}

// Codes repeat this call before each solve, and the same points must not cost a new set-up.
PetscErrorCode PCSetCoordinates_FPM(PC pc, PetscInt dimension, PetscInt points, PetscReal* values) {
  return guarded([&] {
    auto& self = data_of<PcFpm>(pc);
    Coordinates given;
    collectively(comm_of(pc), [&] { given = Coordinates(dimension, points, values); });
    if (on_all_ranks(comm_of(pc), given == self.coordinates)) return;
    self.coordinates = std::move(given);
    if (!self.grid()) self.forget();
  });
}

PetscErrorCode PCDestroy_FPM(PC pc) {
  PetscFunctionBegin;
  PetscCall(PetscObjectComposeFunction(as_object(pc), "PCSetCoordinates_C", nullptr));
  PetscCall(PetscObjectComposeFunction(as_object(pc), "PCFPMSetInterrupted_C", nullptr));
  PetscCall(destroy<PcFpm>(pc));
  PetscFunctionReturn(PETSC_SUCCESS);
}

// A KSP that takes no norm checks nothing, so to the PC it is no Krylov method. From the left, one with an initial
// guess turns to its right-hand side second.
PetscErrorCode PCPreSolve_FPM(PC pc, KSP ksp, Vec, Vec) {
  return guarded([&] {
    auto& self = data_of<PcFpm>(pc);
    forget_failed_solve(pc, ksp, self);
    self.until_right_hand_side.reset();
    if (ksp->normtype == KSP_NORM_NONE || has_type(ksp, KSPPREONLY) || has_type(ksp, KSPFPM)) return;
    self.until_right_hand_side = !ksp->guess_zero && ksp->normtype == KSP_NORM_PRECONDITIONED ? 1 : 0;
  });
}

PetscErrorCode PCPostSolve_FPM(PC pc, KSP, Vec, Vec) {
  return guarded([&] { data_of<PcFpm>(pc).until_right_hand_side.reset(); });
}

}  // namespace

Input input_of(PC pc) {
  if (!pc->pmat) throw Error(PETSC_ERR_ARG_WRONGSTATE, "The PC has no matrix. Call KSPSetOperators first");
  auto& self = data_of<PcFpm>(pc);
  const std::string& prefix = self.mumps.prefix = prefix_of(as_object(pc));
  Input input{{pc->pmat, self.hint, pc->dm, self.coordinates}, prefix + "fpm_leaf_", as_object(pc), self.mumps};
  input.declared_singular =
      has_null_space(pc->pmat) || (pc->mat && has_null_space(pc->mat)) || self.mumps.integer(icntl::null_pivots) != 0;
  input.for_eigensolver = belongs_to_slepc(prefix);
  input.warns = self.warn;
  input.needs_pivots = self.needs_pivots;
  return input;
}

void ensure_factored(PC pc) {
  auto& self = data_of<PcFpm>(pc);
  if (self.still_fails(pc)) throw Error(*self.failure);
  if (!self.solver.ready()) factor(pc);
}

template <class VecOrMat, bool Transposed>
PetscErrorCode PCApply_FPM(PC pc, VecOrMat b, VecOrMat x) {
  const PetscErrorCode code = guarded([&] {
    apply(pc, data_of<PcFpm>(pc), x,
          [&] { solve(pc, Columns(b, Columns::Access::read), Columns(x, Columns::Access::modify), Transposed); });
  });
  // An error ends a Krylov method without its PCPostSolve.
  if (code) static_cast<PcFpm*>(pc->data)->until_right_hand_side.reset();
  return code;
}

template PetscErrorCode PCApply_FPM<Vec, false>(PC, Vec, Vec);
template PetscErrorCode PCApply_FPM<Vec, true>(PC, Vec, Vec);
template PetscErrorCode PCApply_FPM<Mat, false>(PC, Mat, Mat);
template PetscErrorCode PCApply_FPM<Mat, true>(PC, Mat, Mat);

PetscErrorCode PCCreate_FPM(PC pc) {
  return guarded([&] {
    pc->data = new PcFpm;
    pc->ops->setup = PCSetUp_FPM;
    pc->ops->apply = PCApply_FPM<Vec, false>;
    pc->ops->applytranspose = PCApply_FPM<Vec, true>;
    set_block_applies(pc, PCApply_FPM<Mat, false>, PCApply_FPM<Mat, true>);
    pc->ops->presolve = PCPreSolve_FPM;
    pc->ops->postsolve = PCPostSolve_FPM;
    pc->ops->setfromoptions = PCSetFromOptions_FPM;
    pc->ops->view = PCView_FPM;
    pc->ops->reset = reset<PcFpm>;
    pc->ops->destroy = PCDestroy_FPM;
    check(PetscObjectComposeFunction(as_object(pc), "PCSetCoordinates_C", PCSetCoordinates_FPM));
    check(PetscObjectComposeFunction(as_object(pc), "PCFPMSetInterrupted_C", set_interrupted));
  });
}

}  // namespace fpm
