// PCSWEEP, with its options, setters and getters.
#include "petsc/grid_options.hpp"
#include "petsc/options.hpp"
#include "petsc/types.hpp"
#include "sweep/sweep.hpp"

namespace fpm {
namespace {

constexpr const char* axis_names[] = {"auto", "x", "y"};

struct PcSweep : PcData {
  static constexpr const char* type = PCSWEEP;

  SweepSettings settings;
  std::optional<Sweep> sweep;
  std::shared_ptr<const ScalarForm> form;

  const Grid* grid() const { return sweep ? &sweep->found().grid : nullptr; }
  void forget() {
    sweep.reset();
    failure.reset();
  }
};

LocalSolver::Choice slab_solver(PC pc) { return {prefix_of(as_object(pc)) + "sweep_slab_", false}; }

void factor(PC pc) {
  auto& self = data_of<PcSweep>(pc);
  self.forget();
  SparseRows rows(pc->pmat);
  self.form = rows.form();
  const GridHint hint{self.hint.nx, self.hint.ny, self.form->paired_dm(self.hint.dmda)};
  self.remembering_failure(
      pc, [&] { self.sweep.emplace(rows, hint, self.form->paired_dm(pc->dm), self.settings, slab_solver(pc)); });
}

PetscErrorCode PCSetUp_Sweep(PC pc) {
  return guarded([&] { attempt(pc, [&] { factor(pc); }); });
}

template <class VecOrMat, bool Transposed>
PetscErrorCode PCApply_Sweep(PC pc, VecOrMat b, VecOrMat x) {
  return guarded([&] {
    auto& self = data_of<PcSweep>(pc);
    apply(pc, self, x, [&] {
      if (!self.sweep) factor(pc);
      in_complex(*self.form, b, x, Transposed, Sweep::most_columns,
                 [&](auto sources, auto fields) { self.sweep->apply(sources, fields, Transposed); });
    });
  });
}

PetscErrorCode PCPreSolve_Sweep(PC pc, KSP ksp, Vec, Vec) {
  return guarded([&] { forget_failed_solve(pc, ksp, data_of<PcSweep>(pc)); });
}

void read_settings(const OptionReader& options, SweepSettings& settings) {
  options.read("-pc_sweep_axis", "The axis to sweep along; x runs fastest", "PCSweepSetAxis", axis_names,
               settings.axis);
  options.read("-pc_sweep_slab_thickness", "Most grid lines in a slab", "PCSweepSetSlabThickness",
               settings.slab_thickness);
  options.read("-pc_sweep_pml_width", "Grid lines in the moving PML", "PCSweepSetPMLWidth", settings.pml_width);
  options.read("-pc_sweep_pml_strength", "The PML reflects exp(-2 strength / 3)", "PCSweepSetPMLStrength",
               settings.pml_strength);
  options.read("-pc_sweep_damping", "Waves decay by exp(-damping) along the sweep", "PCSweepSetDamping",
               settings.damping);
}

PetscErrorCode PCSetFromOptions_Sweep(PC pc, OptionItems PetscOptionsObject) {
  PetscFunctionBegin;
  PetscOptionsHeadBegin(PetscOptionsObject, "Sweeping preconditioner options");
  PetscCall(guarded([&] {
    auto& self = data_of<PcSweep>(pc);
    if (read_grid_option(PetscOptionsObject, "-pc_sweep_grid", "PCSweepSetGrid", self.hint)) self.forget();
    change_settings<PcSweep>(
        pc, [&](SweepSettings& settings) { read_settings(OptionReader(PetscOptionsObject), settings); });
  }));
  PetscOptionsHeadEnd();
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode PCView_Sweep(PC pc, PetscViewer viewer) {
  return guarded([&] {
    if (!has_type(viewer, PETSCVIEWERASCII)) return;
    const auto& self = data_of<PcSweep>(pc);
    const SweepSettings& settings = self.settings;
    print(viewer, "axis: ", axis_names[settings.axis], ", slab thickness: ", settings.slab_thickness,
          ", damping: ", settings.damping);
    print(viewer, "PML width: ", settings.pml_width, ", PML strength: ", settings.pml_strength);
    view_grid(viewer, self.hint, self.grid(), self.sweep ? self.sweep->found().origin : "");
    if (!self.sweep) return print(viewer, self.absence());
    print_form(viewer, *self.form);
    print(viewer, "slabs: ", self.sweep->slab_count(), " along ", self.sweep->along_x() ? "x" : "y");
    print(viewer, "slab KSP ", LocalSolver::describe(slab_solver(pc)));
    print_memory(viewer, reduced(comm_of(pc), self.sweep->bytes(), MPI_SUM));
  });
}

}  // namespace

PetscErrorCode PCCreate_Sweep(PC pc) {
  return guarded([&] {
    pc->data = new PcSweep;
    pc->ops->setup = PCSetUp_Sweep;
    pc->ops->apply = PCApply_Sweep<Vec, false>;
    pc->ops->applytranspose = PCApply_Sweep<Vec, true>;
    set_block_applies(pc, PCApply_Sweep<Mat, false>, PCApply_Sweep<Mat, true>);
    pc->ops->presolve = PCPreSolve_Sweep;
    pc->ops->setfromoptions = PCSetFromOptions_Sweep;
    pc->ops->view = PCView_Sweep;
    pc->ops->reset = reset<PcSweep>;
    pc->ops->destroy = destroy<PcSweep>;
  });
}

}  // namespace fpm

using Settings = fpm::SweepSettings;
using Access = fpm::Accessors<fpm::PcSweep>;

PetscErrorCode PCSweepSetGrid(PC pc, PetscInt nx, PetscInt ny) { return Access::hint(pc, fpm::set_grid, nx, ny); }
PetscErrorCode PCSweepSetDMDA(PC pc, DM dmda) { return Access::hint(pc, fpm::set_dmda, dmda); }
PetscErrorCode PCSweepGetGrid(PC pc, PetscInt* nx, PetscInt* ny) { return Access::get_grid(pc, nx, ny); }

PetscErrorCode PCSweepSetAxis(PC pc, PCSweepAxis axis) { return Access::set(pc, &Settings::axis, axis); }
PetscErrorCode PCSweepGetAxis(PC pc, PCSweepAxis* axis) { return Access::get(pc, &Settings::axis, axis); }

PetscErrorCode PCSweepSetSlabThickness(PC pc, PetscInt thickness) {
  return Access::set(pc, &Settings::slab_thickness, thickness);
}
PetscErrorCode PCSweepGetSlabThickness(PC pc, PetscInt* thickness) {
  return Access::get(pc, &Settings::slab_thickness, thickness);
}

PetscErrorCode PCSweepSetPMLWidth(PC pc, PetscInt width) { return Access::set(pc, &Settings::pml_width, width); }
PetscErrorCode PCSweepGetPMLWidth(PC pc, PetscInt* width) { return Access::get(pc, &Settings::pml_width, width); }

PetscErrorCode PCSweepSetPMLStrength(PC pc, PetscReal strength) {
  return Access::set(pc, &Settings::pml_strength, strength);
}
PetscErrorCode PCSweepGetPMLStrength(PC pc, PetscReal* strength) {
  return Access::get(pc, &Settings::pml_strength, strength);
}

PetscErrorCode PCSweepSetDamping(PC pc, PetscReal damping) { return Access::set(pc, &Settings::damping, damping); }
PetscErrorCode PCSweepGetDamping(PC pc, PetscReal* damping) { return Access::get(pc, &Settings::damping, damping); }
