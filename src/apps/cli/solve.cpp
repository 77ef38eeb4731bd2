// fpm-solve: from a velocity model to wave fields, receiver data and a picture.
#include <algorithm>
#include <iomanip>
#include <iostream>

#include "apps/cli/memory.hpp"
#include "apps/cli/options.hpp"
#include "apps/cli/outputs.hpp"
#include "apps/cli/problem_options.hpp"
#include "apps/cli/program.hpp"
#include "apps/cli/solver_options.hpp"
#include "apps/wave/source_block.hpp"

namespace fpm::cli {
namespace {

using wave::concat;

const std::string help = R"(Usage: fpm-solve [options]        for example: fpm-solve -picture field.png
Solves -(laplacian + k^2) u = delta for point sources in a 2D medium, with time dependence exp(-i omega t).
Positions are in metres from the model's top left corner, and z points down.
)" + problem_help() + R"(
Survey
  -sources POINTS        X,Z[,X,Z...], where X or Z may be FIRST:LAST:STEP; or a text table of x and z
                         (default: one near the top, at a third of the width)
  -receivers POINTS      the same (default: 101 across the model, near the top)

Output
  -output FILE.h5        fields, receiver data and parameters, and FILE.xdmf for ParaView
  -receivers_only        leave the fields out of it
  -picture FILE.png      the first source's field at the first frequency, over the model
)" + solver_help();

wave::Survey survey_from_options(const Problem& problem) {
  const wave::Point extent = problem.model.extent();
  const double depth = extent.z / 20;
  wave::Survey survey{problem.frequencies, {{extent.x / 3, depth}}, {}};
  for (int n = 0; n <= 100; ++n) survey.receivers.push_back({extent.x * n / 100, depth});
  if (const auto text = text_option("-sources")) survey.sources = wave::read_points(*text);
  if (const auto text = text_option("-receivers")) survey.receivers = wave::read_points(*text);
  wave::require_inside(problem.model, survey.sources, "source");
  wave::require_inside(problem.model, survey.receivers, "receiver");
  if (!problem.grid.free_surface()) return survey;
  const auto on_surface = [](wave::Point p) { return p.z < 1e-12; };
  if (std::any_of(survey.sources.begin(), survey.sources.end(), on_surface))
    throw wave::Error("a source on the free surface, at z = 0, makes no wave. Put it deeper.");
  if (std::any_of(survey.receivers.begin(), survey.receivers.end(), on_surface))
    warn("a receiver on the free surface, at z = 0, records nothing.");
  return survey;
}

// A source takes about six complex vectors, the solver's included. A block may fill a sixth of the memory.
std::size_t sources_per_block(const wave::Grid& grid) {
  const double fitting = installed_bytes() / 6 / (6 * sizeof(PetscScalar) * grid.unknowns());
  return static_cast<std::size_t>(std::clamp(fitting, 1.0, 32.0));
}

// A line on standard error, at most every few seconds, so that a short run prints none.
class Progress {
 public:
  explicit Progress(std::size_t fields) : fields_(fields) {}

  void advance(std::size_t fields) {
    done_ += fields;
    const double now = MPI_Wtime();
    if (now - shown_ < 5 || done_ == fields_ || wave::rank_in(PETSC_COMM_WORLD) != 0) return;
    shown_ = now;
    std::cerr << concat("progress   ", done_, " of ", fields_, " fields after ", std::lround(now - start_), " s\n");
  }

 private:
  std::size_t fields_, done_ = 0;
  double start_ = MPI_Wtime(), shown_ = start_;
};

void solve_frequency(std::size_t frequency, const wave::Survey& survey, wave::Helmholtz& helmholtz, KSP ksp,
                     Outputs& outputs, Progress& progress) {
  const double assembly_seconds = timed([&] { helmholtz.assemble(survey.frequencies[frequency]); });
  const double setup_seconds = timed([&] { set_up(ksp, helmholtz.matrix()); });
  progress.advance(0);
  const std::size_t block_size = sources_per_block(helmholtz.grid());
  double solve_seconds = 0, worst_residual = 0;
  PetscInt most_iterations = 0;
  for (std::size_t first = 0; first < survey.sources.size(); first += block_size) {
    const std::size_t count = std::min(block_size, survey.sources.size() - first);
    wave::SourceBlock block(helmholtz, {survey.sources.data() + first, survey.sources.data() + first + count});
    solve_seconds += timed([&] { block.solve(ksp); });
    most_iterations = std::max(most_iterations, iterations(ksp));
    for (std::size_t n = 0; n < count; ++n) {
      const double residual = block.true_residual(n);
      if (const auto failure = solve_failure(ksp, residual))
        throw wave::Error("at ", survey.frequencies[frequency], " Hz, ", *failure, " Nothing was written.");
      worst_residual = std::max(worst_residual, residual);
      block.with_field(n, [&](Vec field) { outputs.record(frequency, first + n, field, residual); });
    }
    progress.advance(count);
  }
  print_line(concat(std::left, std::setw(10), concat(survey.frequencies[frequency], " Hz"), std::fixed,
                    std::setprecision(2), " assembly ", assembly_seconds, " s, set-up ", setup_seconds, " s, solve ",
                    solve_seconds, " s, iterations ", most_iterations, ", true residual ", std::scientific,
                    std::setprecision(1), worst_residual));
}

void solve() {
  // The solver reads its options first, so that a misspelt one of ours is named before its absence is felt.
  const wave::OwnedKsp ksp = solver_from_options();
  refuse_misspelt_options(help);
  const OutputRequest request = outputs_from_options();
  const Problem problem = problem_from_options();
  describe(problem);
  const wave::Survey survey = survey_from_options(problem);
  print_line(concat("survey     sources ", survey.sources.size(), ", the first at ", survey.sources.front().x, ",",
                    survey.sources.front().z, "; receivers ", survey.receivers.size()));

  wave::Helmholtz helmholtz(PETSC_COMM_WORLD, problem.model, problem.grid, problem.scheme);
  Outputs outputs(request, helmholtz, survey);
  Progress progress(survey.frequencies.size() * survey.sources.size());
  for (std::size_t frequency = 0; frequency < survey.frequencies.size(); ++frequency)
    solve_frequency(frequency, survey, helmholtz, ksp, outputs, progress);
  print_line(concat("memory     ", std::lround(peak_resident_bytes() / 1e6), " MB at the peak, over all ranks"));
  outputs.publish();
  if (!request.hdf5 && !request.picture) print_line("To keep the result, give -output FILE.h5 or -picture FILE.png.");
}

}  // namespace
}  // namespace fpm::cli

int main(int argc, char** argv) { return fpm::cli::run_program(argc, argv, fpm::cli::help, fpm::cli::solve); }
