// fpm-measure: one solver on one problem, reported as one line of JSON.
#include <algorithm>
#include <cmath>
#include <iomanip>

#include "apps/bench/loops.hpp"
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
  -system FILE           in place of the problem, a matrix and a right-hand side in PETSc's binary format
  -plain_ksp             PETSc's own defaults for the solver, as in an unchanged program
  -first_only            skip the further solves, for a point source and for a dense right-hand side
  -block N               also solve N point sources in one KSPMatSolve; with -system, its source once more, and
                         then N rotations of it
  -changes N             change the medium N times, and time the last set-up; then solve again
  -changed_area SHARE    of a central box for those changes (default: 1)
  -response N            also compute the response of N sources and N receivers along the surface
  -route ROUTE           for that: fpm, or MUMPS's schur or sparse (default: fpm)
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

// One solver on one matrix. Making it starts the count of memory.
class Trial {
 public:
  Trial(KSP ksp, Mat matrix) : ksp_(ksp), matrix_(matrix) {
    for (wave::OwnedVec* vector : {&source, &field_, &work_}) {
      check(MatCreateVecs(matrix, vector->out(), nullptr));
      check(VecSet(*vector, 1));  // makes its pages resident
    }
    PetscInt unknowns = 0;
    check(VecGetSize(source, &unknowns));
    report.number("unknowns", unknowns).number("ranks", wave::size_of(PETSC_COMM_WORLD));
    reset_peak_resident_bytes();
    own_bytes_ = resident_bytes();
  }

  void set_up_and_solve() {
    report.object("setup", measure_phase("setup", [&] { set_up(ksp_, matrix_); }));
    solve("first");
  }

  void solve(const char* name) {
    JsonObject phase = measure_phase(name, [&] { check(KSPSolve(ksp_, source, field_)); });
    PetscReal left = 0, whole = 0;
    check(MatResidual(matrix_, source, field_, work_));
    check(VecNorm(work_, NORM_2, &left));
    check(VecNorm(source, NORM_2, &whole));
    record(name, std::move(phase), left / whole);
  }

  void record(const char* name, JsonObject phase, double residual) {
    converged = !solve_failure(ksp_, residual);
    report.object(name, phase.number("iterations", iterations(ksp_)).number("residual", residual));
  }

  void record_memory() {
    report.number("own_bytes", own_bytes_).number("solver_bytes", peak_resident_bytes() - own_bytes_);
  }

  void print() {
    const std::string unused = wave::join(unread_options(), " ");
    print_line(report.boolean("converged", converged).text("unused_options", unused).str());
  }

  wave::OwnedVec source;
  JsonObject report;
  bool converged = true;

 private:
  KSP ksp_;
  Mat matrix_;
  wave::OwnedVec field_, work_;
  double own_bytes_ = 0;
};

// Each source is the trial's, rotated by some more rows. The peers' drivers have the same.
void measure_block(KSP ksp, Mat matrix, PetscInt count, Trial& trial) {
  constexpr PetscInt rotation = 7919;
  PetscInt own = 0;
  check(VecGetLocalSize(trial.source, &own));
  wave::OwnedMat sources, fields, residuals;
  for (wave::OwnedMat* block : {&sources, &fields}) {
    check(MatCreateDense(PETSC_COMM_WORLD, own, PETSC_DECIDE, PETSC_DETERMINE, count, nullptr, block->out()));
    check(MatZeroEntries(*block));  // makes its pages resident
  }
  const PetscScalar* from = nullptr;
  PetscScalar* to = nullptr;
  check(VecGetArrayRead(trial.source, &from));
  check(MatDenseGetArray(sources, &to));
  for (PetscInt j = 0; j < count && own > 0; ++j)
    std::rotate_copy(from, from + j * rotation % own, from + own, to + std::ptrdiff_t{j} * own);
  check(MatDenseRestoreArray(sources, &to));
  check(VecRestoreArrayRead(trial.source, &from));

  JsonObject phase = measure_phase("block", [&] { check(KSPMatSolve(ksp, sources, fields)); });
  check(MatMatMult(matrix, fields, MAT_INITIAL_MATRIX, PETSC_DEFAULT, residuals.out()));
  check(MatAXPY(residuals, -1, sources, SAME_NONZERO_PATTERN));
  std::vector<PetscReal> left(count);
  PetscReal whole = 0, worst = 0;
  check(MatGetColumnNorms(residuals, NORM_2, left.data()));
  check(VecNorm(trial.source, NORM_2, &whole));
  for (const PetscReal norm : left)
    if (std::isnan(norm) || norm > worst) worst = norm;
  trial.record("block", phase.number("sources", count), worst / whole);
}

void measure_file(KSP ksp, const std::string& path) {
  wave::Owned<PetscViewer, PetscViewerDestroy> file;
  wave::OwnedMat matrix;
  check(PetscViewerBinaryOpen(PETSC_COMM_WORLD, path.c_str(), FILE_MODE_READ, file.out()));
  check(MatCreate(PETSC_COMM_WORLD, matrix.out()));
  check(MatSetType(matrix, MATAIJ));
  check(MatLoad(matrix, file));
  Trial trial(ksp, matrix);
  check(VecLoad(trial.source, file));
  trial.set_up_and_solve();
  trial.record_memory();
  if (const std::optional<PetscInt> count = count_option("-block"); count && trial.converged) {
    trial.solve("further");
    measure_block(ksp, matrix, *count, trial);
  }
  trial.print();
}

void measure_loops(KSP ksp, const wave::Helmholtz& helmholtz, Trial& trial) {
  if (const std::optional<PetscInt> count = count_option("-response")) {
    SurfaceResponse response(helmholtz, *count, choice_option("-route", {"fpm", "schur", "sparse"}).value_or("fpm"));
    JsonObject phase = measure_phase("response", [&] { response.compute(ksp); });
    trial.report.object("response", phase.number("error", response.error(ksp)));
  }
  if (const std::optional<PetscInt> changes = count_option("-changes")) {
    for (PetscInt n = 0; n < *changes; ++n) {
      set_up(ksp, helmholtz.matrix());
      change_medium(helmholtz, number_option("-changed_area").value_or(1));
    }
    trial.report.object("again", measure_phase("again", [&] { set_up(ksp, helmholtz.matrix()); }));
    trial.solve("changed");
  }
}

void measure_model(KSP ksp) {
  Problem problem = problem_from_options(defaults);
  problem.scheme.row_scaled = flag_option("-row_scaled");
  const bool further_solves = !flag_option("-first_only");
  const std::optional<PetscInt> block_size = count_option("-block");
  if (problem.frequencies.size() > 1) throw wave::Error("fpm-measure takes one -frequency.");
  const wave::Point extent = problem.model.extent();

  wave::Helmholtz helmholtz(PETSC_COMM_WORLD, problem.model, problem.grid, problem.scheme);
  const double assembly_seconds = timed([&] { helmholtz.assemble(problem.frequencies.front()); });
  Trial trial(ksp, helmholtz.matrix());
  trial.report.number("nx", problem.grid.x.nodes).number("nz", problem.grid.z.nodes);
  trial.report.number("frequency", problem.frequencies.front()).number("ppw", problem.points_per_wavelength());
  trial.report.number("assembly_seconds", assembly_seconds);

  helmholtz.set_source(trial.source, {extent.x / 6, extent.z / 4});
  trial.set_up_and_solve();
  if (trial.converged && further_solves) {
    helmholtz.set_source(trial.source, {extent.x * 0.7, extent.z / 10});
    trial.solve("further");
  }
  if (trial.converged && further_solves) {
    set_random(trial.source);
    trial.solve("dense");
  }
  trial.record_memory();

  if (trial.converged) measure_loops(ksp, helmholtz, trial);
  if (trial.converged && block_size) {
    wave::SourceBlock block(helmholtz, line_of_sources(extent, *block_size));
    JsonObject phase = measure_phase("block", [&] { block.solve(ksp); });
    double worst = 0;
    for (PetscInt n = 0; n < *block_size; ++n)
      if (const double residual = block.true_residual(n); std::isnan(residual) || residual > worst) worst = residual;
    trial.record("block", phase.number("sources", *block_size), worst);
  }
  trial.print();
}

wave::OwnedKsp plain_solver() {
  wave::OwnedKsp ksp;
  check(KSPCreate(PETSC_COMM_WORLD, ksp.out()));
  check(KSPSetFromOptions(ksp));
  return ksp;
}

void measure() {
  check(PetscLogDefaultBegin());
  const wave::OwnedKsp ksp = flag_option("-plain_ksp") ? plain_solver() : solver_from_options();
  refuse_misspelt_options(help);
  if (const std::optional<std::string> path = text_option("-system")) return measure_file(ksp, *path);
  measure_model(ksp);
}

}  // namespace
}  // namespace fpm::cli

int main(int argc, char** argv) { return fpm::cli::run_program(argc, argv, fpm::cli::help, fpm::cli::measure); }
