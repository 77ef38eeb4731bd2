// PCFPMGetStatistics and PCFPMEstimateMemory.
#include <array>
#include <cstring>

#include "petsc/pc_fpm.hpp"
#include "solver/front_factorization.hpp"

namespace fpm {
namespace {

PCFPMPath path_of(const PcFpm& self) {
  const Solver& solver = self.solver;
  if (self.failure || !solver.ready()) return PC_FPM_PATH_NONE;
  if (solver.last_resort()) return PC_FPM_PATH_LAST_RESORT;
  if (solver.is_tightened()) return PC_FPM_PATH_TIGHTENED;
  return solver.history.accelerated_because ? PC_FPM_PATH_ACCELERATED : PC_FPM_PATH_PLAIN;
}

// The PC itself, unless it holds a factor matrix of fpm.
PC innermost(PC pc) {
  if (data_if<PcFpm>(pc) || !(has_type(pc, PCLU) || has_type(pc, PCCHOLESKY))) return pc;
  Mat factor = nullptr;
  if (!pc->setupcalled) check(PCFactorSetUpMatSolverType(pc));
  check(PCFactorGetMatrix(pc, &factor));
  return pc_inside(factor) ? pc_inside(factor) : pc;
}

}  // namespace

void report_memory_and_stop(PC pc) {
  auto& self = data_of<PcFpm>(pc);
  const double bytes = self.solver.expected_peak(input_of(pc), self.settings);
  const std::vector<double> all = joined(comm_of(pc), std::vector{bytes});
  for (int rank = 0; rank < length(all); ++rank)
    check(PetscPrintf(comm_of(pc), "fpm: rank %d is expected to need %.1f MB\n", rank, all[rank] / 1e6));
  throw Error(not_converged, "-pc_fpm_estimate_memory has stopped the set-up before the factorization");
}

PCFPMStatistics statistics_of(PC pc) {
  const PcFpm& self = data_of<PcFpm>(pc);
  const Solver& solver = self.solver;
  const History& history = solver.history;
  PCFPMStatistics result{};
  result.path = path_of(self);
  const bool by_method = result.path != PC_FPM_PATH_NONE && result.path != PC_FPM_PATH_LAST_RESORT;
  const Settings& settings = by_method ? solver.settings_in_use() : self.settings;
  if (by_method) result.partition = self.grid() ? PC_FPM_PARTITION_GRID : PC_FPM_PARTITION_GRAPH;
  const auto* fronts = by_method ? dynamic_cast<const FrontFactorization*>(&solver.factorization()) : nullptr;
  if (by_method) result.merge = fronts ? PC_FPM_MERGE_FRONTS : PC_FPM_MERGE_MAPS;
  result.threads = reduced(comm_of(pc), by_method ? solver.threads() : 1, MPI_MAX);
  result.precision = solver.last_resort() ? PC_FPM_PRECISION_DOUBLE : settings.precision();
  result.tol = solver.last_resort() ? 0 : settings.tol();
  const char* reason = result.path == PC_FPM_PATH_ACCELERATED ? history.accelerated_because : history.changed_because;
  result.reason = result.path > PC_FPM_PATH_PLAIN && reason ? reason : "";
  result.setups = history.set_ups;
  result.local_setups = history.local_set_ups;
  result.solves = history.solves;
  result.passes = history.passes;

  std::array<double, 4> sums{};
  collectively(comm_of(pc), [&] {
    sums = {history.set_up_flops, history.solve_flops, solver.factor_bytes(), solver.bytes()};
  });
  std::array extremes{sums[0], -sums[0], sums[3], -sums[3]};
  reduce(comm_of(pc), extremes.data(), extremes.size(), MPI_MAX);
  result.most_setup_flops = extremes[0];
  result.least_setup_flops = -extremes[1];
  result.most_bytes = extremes[2];
  result.least_bytes = -extremes[3];
  reduce(comm_of(pc), sums.data(), sums.size(), MPI_SUM);
  result.setup_flops = sums[0];
  result.solve_flops = sums[1];
  result.factor_bytes = sums[2];
  result.bytes = sums[3];
  return result;
}

}  // namespace fpm

PetscErrorCode PCFPMEstimateMemory(PC pc, PetscLogDouble* bytes) {
  using namespace fpm;
  return guarded([&] {
    auto& self = data_of<PcFpm>(pc);
    const Input input = input_of(pc);
    const double expected = is_empty(input.matrix) ? 0 : self.solver.expected_peak(input, self.settings);
    if (!bytes) throw Error(PETSC_ERR_ARG_NULL, "The pointer for the result is null");
    *bytes = expected;
  });
}

PetscErrorCode PCFPMGetStatistics(PC pc, size_t size, PCFPMStatistics* statistics) {
  using namespace fpm;
  return guarded([&] {
    const PCFPMStatistics known = statistics_of(innermost(pc));
    if (!statistics) throw Error(PETSC_ERR_ARG_NULL, "The pointer for the result is null");
    std::memset(statistics, 0, size);
    std::memcpy(statistics, &known, std::min(size, sizeof known));
  });
}
