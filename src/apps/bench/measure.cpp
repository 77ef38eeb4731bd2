// fpm-measure: one solver on one problem, reported as one line of JSON.
#include <cmath>
#include <iomanip>

#include "apps/cli/memory.hpp"
#include "apps/cli/options.hpp"
#include "apps/cli/problem_options.hpp"
#include "apps/cli/program.hpp"
#include "apps/cli/solver_options.hpp"
#include "apps/model/numbers.hpp"
#include "apps/wave/source_block.hpp"

namespace fpm::cli {
namespace {

using wave::check;
using wave::concat;

const ProblemDefaults defaults{"basin", 10.6};

const std::string help = R"(Usage: fpm-measure [options]
Times one solver on one problem, and prints one line of JSON. It stops at the first solve that fails.
)" + problem_help(defaults) +
                         R"(Measurement
  -row_scaled            rows times c^2 over the PML's Jacobian, which is not symmetric
  -first_only            skip the further solves, for a point source and for a dense right-hand side
  -block N               also solve N point sources in one KSPMatSolve
)" + solver_help();

class JsonObject {
 public:
  JsonObject& number(const char* key, double value) {
    return raw(key, std::isfinite(value) ? concat(std::setprecision(9), value) : "null");
  }
  JsonObject& boolean(const char* key, bool value) { return raw(key, value ? "true" : "false"); }
  JsonObject& text(const char* key, const std::string& value) { return raw(key, concat(std::quoted(value))); }
  JsonObject& object(const char* key, const JsonObject& value) { return raw(key, value.str()); }
  std::string str() const { return "{" + members_ + "}"; }

 private:
  JsonObject& raw(const char* key, const std::string& value) {
    members_ += concat(members_.empty() ? "" : ", ", std::quoted(key), ": ", value);
    return *this;
  }

  std::string members_;
};

// The plugin's log events in a stage: the slowest rank's time, and the flops of all ranks.
JsonObject events_in(PetscLogStage stage) {
  JsonObject events;
  for (const char* name :
       {"FPMAnalyze", "FPMLeaves", "FPMMerge", "FPMCompress", "FPMSourceUp", "FPMSolutionDown", "FPMResidual"}) {
    PetscLogEvent event = -1;
    PetscEventPerfInfo info{};
    check(PetscLogEventGetId(name, &event));
    if (event >= 0) check(PetscLogEventGetPerfInfo(stage, event, &info));
    if (wave::reduce(PETSC_COMM_WORLD, MPI_MAX, info.count) == 0) continue;
    events.object(name, JsonObject()
                            .number("seconds", wave::reduce(PETSC_COMM_WORLD, MPI_MAX, info.time))
                            .number("flops", wave::reduce(PETSC_COMM_WORLD, MPI_SUM, info.flops)));
  }
  return events;
}

JsonObject measure_phase(const char* name, const std::function<void()>& work) {
  PetscLogStage stage = 0;
  check(PetscLogStageRegister(name, &stage));
  check(PetscLogStagePush(stage));
  const double seconds = timed(work);
  check(PetscLogStagePop());
  return JsonObject().number("seconds", seconds).object("events", events_in(stage));
}

// Shots spread along a line near the surface, as in a survey.
std::vector<wave::Shot> line_of_sources(wave::Point extent, PetscInt count) {
  std::vector<wave::Shot> sources(count);
  for (PetscInt n = 0; n < count; ++n) sources[n] = {wave::Source{{extent.x * (n + 0.5) / count, extent.z / 20}}};
  return sources;
}

// Real and imaginary parts uniform in [-1, 1], from PETSc's fixed seed.
void set_random(Vec f) {
  check(VecSetRandom(f, nullptr));
  check(VecScale(f, 2));
  check(VecShift(f, PetscScalar(-1, -1)));
}

void measure() {
  check(PetscLogDefaultBegin());
  const wave::OwnedKsp ksp = solver_from_options();
  refuse_misspelt_options(help);
  Problem problem = problem_from_options(defaults);
  problem.scheme.row_scaled = flag_option("-row_scaled");
  const bool further_solves = !flag_option("-first_only");
  const std::optional<PetscInt> block_size = count_option("-block");
  if (problem.frequencies.size() > 1) throw wave::Error("fpm-measure takes one -frequency.");
  const wave::Point extent = problem.model.extent();

  wave::Helmholtz helmholtz(PETSC_COMM_WORLD, problem.model, problem.grid, problem.scheme);
  JsonObject report;
  report.number("nx", problem.grid.x.nodes).number("nz", problem.grid.z.nodes);
  report.number("frequency", problem.frequencies.front()).number("ppw", problem.points_per_wavelength());
  report.number("ranks", wave::size_of(PETSC_COMM_WORLD));
  report.number("assembly_seconds", timed([&] { helmholtz.assemble(problem.frequencies.front()); }));

  const wave::OwnedVec f = helmholtz.create_vector(), u = helmholtz.create_vector(), work = helmholtz.create_vector();
  for (Vec vector : {Vec(f), Vec(u), Vec(work)}) check(VecSet(vector, 1));  // makes its pages resident
  reset_peak_resident_bytes();
  const double own_bytes = resident_bytes();

  bool converged = true;
  const auto record = [&](const char* name, JsonObject phase, double residual) {
    converged = !solve_failure(ksp, residual);
    report.object(name, phase.number("iterations", iterations(ksp)).number("residual", residual));
  };
  const auto solve = [&](const char* name) {
    JsonObject phase = measure_phase(name, [&] { check(KSPSolve(ksp, f, u)); });
    record(name, std::move(phase), helmholtz.true_residual(f, u, work));
  };
  report.object("setup", measure_phase("setup", [&] { set_up(ksp, helmholtz.matrix()); }));
  helmholtz.set_source(f, {extent.x / 6, extent.z / 4});
  solve("first");
  if (converged && further_solves) {
    helmholtz.set_source(f, {extent.x * 0.7, extent.z / 10});
    solve("further");
  }
  if (converged && further_solves) {
    set_random(f);
    solve("dense");
  }
  report.number("own_bytes", own_bytes).number("solver_bytes", peak_resident_bytes() - own_bytes);

  if (converged && block_size) {
    wave::SourceBlock block(helmholtz, line_of_sources(extent, *block_size));
    JsonObject phase = measure_phase("block", [&] { block.solve(ksp); });
    double worst = 0;
    for (PetscInt n = 0; n < *block_size; ++n)
      if (const double residual = block.true_residual(n); std::isnan(residual) || residual > worst) worst = residual;
    record("block", phase.number("sources", *block_size), worst);
  }
  const std::string unused = wave::join(unread_options(), " ");
  print_line(report.boolean("converged", converged).text("unused_options", unused).str());
}

}  // namespace
}  // namespace fpm::cli

int main(int argc, char** argv) { return fpm::cli::run_program(argc, argv, fpm::cli::help, fpm::cli::measure); }
