// PCFPM: a direct solver, or one exactly linear pass of it inside a Krylov method.
#include "petsc/pc_fpm.hpp"

#include "petsc/types.hpp"
#include "refine/refinement.hpp"

namespace fpm {
namespace {

void factor(PC pc) {
  auto& self = data_of<PcFpm>(pc);
  self.failure.reset();
  self.remembering_failure([&] { self.solver.set_up(source_of(pc), self.settings); });
}

template <class VecOrMat>
void solve(PC pc, VecOrMat b, VecOrMat x, bool transposed) {
  auto& self = data_of<PcFpm>(pc);
  ensure_factored(pc);
  if (!self.krylov_needs) return solve_directly(pc, b, x, transposed);
  prove(pc, *self.krylov_needs);
  in_complex(*self.solver.form(), b, x, transposed, Refinement::most_columns, [&](auto sources, auto fields) {
    fill(fields, Complex{});
    self.solver.factorization().add_solution({sources}, fields, {transposed, false});
  });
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
  PetscCall(destroy<PcFpm>(pc));
  PetscFunctionReturn(PETSC_SUCCESS);
}

// Without this call the PC refines, so accuracy never depends on it. A KSP that takes no norm checks nothing.
PetscErrorCode PCPreSolve_FPM(PC pc, KSP ksp, Vec b, Vec x) {
  return guarded([&] {
    auto& self = data_of<PcFpm>(pc);
    forget_failed_solve(pc, ksp, self);
    self.krylov_needs.reset();
    self.head_start.withdraw(ksp);  // if an error has cut the last solve short
    if (ksp->normtype == KSP_NORM_NONE || has_type(ksp, KSPPREONLY)) return;

    // Poor factors would fool a method that watches only the preconditioned residual.
    Evidence needs = ksp->normtype == KSP_NORM_UNPRECONDITIONED ? Evidence::regular : Evidence::contracting;
    if (!self.failure)
      attempt(pc, [&] {
        ensure_factored(pc);
        if (!HeadStart::suits(pc, ksp)) return;
        self.remembering_failure([&] { self.head_start.give(pc, ksp, b, x); }, singular);
        if (ksp->normtype == KSP_NORM_UNPRECONDITIONED) needs = Evidence::none;
      });
    self.krylov_needs = needs;
  });
}

PetscErrorCode PCPostSolve_FPM(PC pc, KSP ksp, Vec, Vec) {
  return guarded([&] {
    data_of<PcFpm>(pc).krylov_needs.reset();
    data_of<PcFpm>(pc).head_start.withdraw(ksp);
  });
}

}  // namespace

Source source_of(PC pc) {
  if (!pc->pmat) throw Error(PETSC_ERR_ARG_WRONGSTATE, "The PC has no matrix. Call KSPSetOperators first");
  const PcFpm& self = data_of<PcFpm>(pc);
  return {{pc->pmat, self.hint, pc->dm, self.coordinates}, prefix_of(as_object(pc)) + "fpm_leaf_", as_object(pc)};
}

void ensure_factored(PC pc) {
  const PcFpm& self = data_of<PcFpm>(pc);
  if (self.failure) throw Error(*self.failure);
  if (!self.solver.ready()) factor(pc);
}

template <class VecOrMat>
void solve_directly(PC pc, VecOrMat b, VecOrMat x, bool transposed) {
  auto& self = data_of<PcFpm>(pc);
  const Source source = source_of(pc);
  Refinement refinement(self.solver, source, transposed);
  in_complex(*self.solver.current_form(source), b, x, transposed, Refinement::most_columns,
             [&](auto sources, auto fields) { refinement.solve(sources, fields); });
}

template void solve_directly(PC, Mat, Mat, bool);

void prove(PC pc, Evidence wanted) {
  auto& self = data_of<PcFpm>(pc);
  if (self.solver.evidence >= wanted || !self.solver.has_factored(pc->pmat)) return;
  const Source source = source_of(pc);
  self.remembering_failure([&] { Refinement(self.solver, source, false).prove(wanted); });
}

template <class VecOrMat, bool Transposed>
PetscErrorCode PCApply_FPM(PC pc, VecOrMat b, VecOrMat x) {
  const PetscErrorCode code = guarded([&] { apply(pc, data_of<PcFpm>(pc), x, [&] { solve(pc, b, x, Transposed); }); });
  // An error ends a Krylov method without its PCPostSolve.
  if (code) static_cast<PcFpm*>(pc->data)->krylov_needs.reset();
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
  });
}

}  // namespace fpm
