// The options of PCFPM, with their setters and getters.
#include "petsc/grid_options.hpp"
#include "petsc/options.hpp"
#include "petsc/pc_fpm.hpp"

namespace fpm {
namespace {

void read_settings(const OptionReader& options, Settings& settings) {
  options.read("-pc_fpm_merge", "How blocks are merged: by trace maps, or by fronts", "PCFPMSetMerge", merge_names,
               settings.merge);
  options.read("-pc_fpm_threads", "Threads of a rank; -1 decides", "PCFPMSetThreads", settings.threads);
  options.read("-pc_fpm_estimate_memory", "Print the expected memory, and do not factor", "PCFPMEstimateMemory",
               settings.only_estimate);
  options.read("-pc_fpm_transmission", "How leaves pass waves on", "PCFPMSetTransmission", transmission_names,
               settings.transmission);
  options.read("-pc_fpm_partition", "What cuts the rows into leaves", "PCFPMSetPartition", partition_names,
               settings.partition);
  options.read("-pc_fpm_leaf_size", "Most nodes along a side of a leaf; -1 decides", "PCFPMSetLeafSize",
               settings.leaf_size);
  options.read("-pc_fpm_leaf_solver", "What factors the leaves; ksp takes -fpm_leaf_ options", "PCFPMSetLeafSolver",
               leaf_solver_names, settings.leaf_solver);
  if (PetscReal tol = settings.tol();
      options.read("-pc_fpm_tol", "Tolerance of compression; 0 is exact", "PCFPMSetTol", tol))
    settings.given_tol = tol;
  if (PCFPMPrecision precision = settings.precision();
      options.read("-pc_fpm_precision", "Precision of the factors", "PCFPMSetPrecision", precision_names, precision))
    settings.given_precision = precision;
  options.read("-pc_fpm_local_setup", "Factor again only what has changed", "PCFPMSetLocalSetUp", settings.local_setup);
  options.read("-pc_fpm_overlap", "Plain nodes around a pml leaf", "PCFPMSetOverlap", settings.overlap);
  options.read("-pc_fpm_pml_width", "Absorbing nodes around a pml leaf", "PCFPMSetPMLWidth", settings.pml_width);
  options.read("-pc_fpm_exchange", "How the exchange between siblings is summed", "PCFPMSetExchange", exchange_names,
               settings.exchange);
  options.read("-pc_fpm_series_rtol", "Relative size of the last term of a series", "PCFPMSetSeriesTolerances",
               settings.series_rtol);
  options.read("-pc_fpm_series_max_it", "Most exchanges in a series", "PCFPMSetSeriesTolerances",
               settings.series_max_it);
}

}  // namespace

PetscErrorCode PCSetFromOptions_FPM(PC pc, OptionItems PetscOptionsObject) {
  PetscFunctionBegin;
  PetscOptionsHeadBegin(PetscOptionsObject, "Fast propagation method options");
  PetscCall(guarded([&] {
    auto& self = data_of<PcFpm>(pc);
    if (read_grid_option(PetscOptionsObject, "-pc_fpm_grid", "PCFPMSetGrid", self.hint)) self.forget();
    change_settings<PcFpm>(pc, [&](Settings& settings) { read_settings(OptionReader(PetscOptionsObject), settings); });
    OptionReader(PetscOptionsObject)
        .read("-pc_fpm_warn", "Say so, once, when MUMPS has to take over", "PCFPMSetWarn", self.warn);
  }));
  PetscOptionsHeadEnd();
  PetscFunctionReturn(PETSC_SUCCESS);
}

}  // namespace fpm

using fpm::Settings;
using Access = fpm::Accessors<fpm::PcFpm>;

PetscErrorCode PCFPMSetGrid(PC pc, PetscInt nx, PetscInt ny) { return Access::hint(pc, fpm::set_grid, nx, ny); }
PetscErrorCode PCFPMSetDMDA(PC pc, DM dmda) { return Access::hint(pc, fpm::set_dmda, dmda); }
PetscErrorCode PCFPMGetGrid(PC pc, PetscInt* nx, PetscInt* ny) { return Access::get_grid(pc, nx, ny); }

PetscErrorCode PCFPMSetMerge(PC pc, PCFPMMerge merge) { return Access::set(pc, &Settings::merge, merge); }
PetscErrorCode PCFPMGetMerge(PC pc, PCFPMMerge* merge) { return Access::get(pc, &Settings::merge, merge); }

PetscErrorCode PCFPMSetThreads(PC pc, PetscInt threads) { return Access::set(pc, &Settings::threads, threads); }
PetscErrorCode PCFPMGetThreads(PC pc, PetscInt* threads) { return Access::get(pc, &Settings::threads, threads); }

PetscErrorCode PCFPMSetPartition(PC pc, PCFPMPartition partition) {
  return Access::set(pc, &Settings::partition, partition);
}
PetscErrorCode PCFPMGetPartition(PC pc, PCFPMPartition* partition) {
  return Access::get(pc, &Settings::partition, partition);
}

PetscErrorCode PCFPMSetLeafSize(PC pc, PetscInt size) { return Access::set(pc, &Settings::leaf_size, size); }
PetscErrorCode PCFPMGetLeafSize(PC pc, PetscInt* size) { return Access::get(pc, &Settings::leaf_size, size); }

PetscErrorCode PCFPMSetLeafSolver(PC pc, PCFPMLeafSolver solver) {
  return Access::set(pc, &Settings::leaf_solver, solver);
}
PetscErrorCode PCFPMGetLeafSolver(PC pc, PCFPMLeafSolver* solver) {
  return Access::get(pc, &Settings::leaf_solver, solver);
}

PetscErrorCode PCFPMSetTol(PC pc, PetscReal tol) { return Access::set(pc, &Settings::given_tol, tol); }
PetscErrorCode PCFPMGetTol(PC pc, PetscReal* tol) { return Access::get(pc, &Settings::tol, tol); }

PetscErrorCode PCFPMSetPrecision(PC pc, PCFPMPrecision precision) {
  return Access::set(pc, &Settings::given_precision, precision);
}
PetscErrorCode PCFPMGetPrecision(PC pc, PCFPMPrecision* precision) {
  return Access::get(pc, &Settings::precision, precision);
}

PetscErrorCode PCFPMSetLocalSetUp(PC pc, PetscBool local) { return Access::set(pc, &Settings::local_setup, local); }
PetscErrorCode PCFPMGetLocalSetUp(PC pc, PetscBool* local) { return Access::get(pc, &Settings::local_setup, local); }

PetscErrorCode PCFPMSetWarn(PC pc, PetscBool warn) {
  return fpm::guarded([&] {
    if (auto* self = fpm::data_if<fpm::PcFpm>(pc)) self->warn = warn;
  });
}
PetscErrorCode PCFPMGetWarn(PC pc, PetscBool* warn) {
  return fpm::guarded([&] {
    const auto& self = fpm::data_of<fpm::PcFpm>(pc);
    if (warn) *warn = self.warn;
  });
}

PetscErrorCode PCFPMSetTransmission(PC pc, PCFPMTransmission transmission) {
  return Access::set(pc, &Settings::transmission, transmission);
}
PetscErrorCode PCFPMGetTransmission(PC pc, PCFPMTransmission* transmission) {
  return Access::get(pc, &Settings::transmission, transmission);
}

PetscErrorCode PCFPMSetOverlap(PC pc, PetscInt overlap) { return Access::set(pc, &Settings::overlap, overlap); }
PetscErrorCode PCFPMGetOverlap(PC pc, PetscInt* overlap) { return Access::get(pc, &Settings::overlap, overlap); }

PetscErrorCode PCFPMSetPMLWidth(PC pc, PetscInt width) { return Access::set(pc, &Settings::pml_width, width); }
PetscErrorCode PCFPMGetPMLWidth(PC pc, PetscInt* width) { return Access::get(pc, &Settings::pml_width, width); }

PetscErrorCode PCFPMSetExchange(PC pc, PCFPMExchange exchange) {
  return Access::set(pc, &Settings::exchange, exchange);
}
PetscErrorCode PCFPMGetExchange(PC pc, PCFPMExchange* exchange) {
  return Access::get(pc, &Settings::exchange, exchange);
}

PetscErrorCode PCFPMSetSeriesTolerances(PC pc, PetscReal rtol, PetscInt max_it) {
  return fpm::guarded([&] {
    fpm::change_settings<fpm::PcFpm>(pc, [&](Settings& settings) {
      if (rtol != PETSC_DEFAULT) settings.series_rtol = rtol;
      if (max_it != PETSC_DEFAULT) settings.series_max_it = max_it;
    });
  });
}

PetscErrorCode PCFPMGetSeriesTolerances(PC pc, PetscReal* rtol, PetscInt* max_it) {
  PetscFunctionBegin;
  PetscCall(Access::get(pc, &Settings::series_rtol, rtol));
  PetscCall(Access::get(pc, &Settings::series_max_it, max_it));
  PetscFunctionReturn(PETSC_SUCCESS);
}
