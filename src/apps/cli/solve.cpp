// fpm-solve: from a velocity model to wave fields, receiver data and a picture.
#include <algorithm>
#include <iomanip>
#include <iostream>

#include "apps/cli/memory.hpp"
#include "apps/cli/options.hpp"
#include "apps/cli/outputs.hpp"
#include "apps/cli/problem_options.hpp"
#include "apps/cli/program.hpp"
#include "apps/cli/receiver_response.hpp"
#include "apps/cli/solver_options.hpp"
#include "apps/cli/survey_options.hpp"
#include "apps/wave/source_block.hpp"

namespace fpm::cli {
namespace {

using wave::concat;

const ProblemDefaults defaults{"basin", 10, true};

// At the highest frequency of a gather, where the wavelet has nothing left.
constexpr double gather_points_per_wavelength = 5;

const std::string help = R"(Usage: fpm-solve [options]        for example: fpm-solve -picture field.png
Solves -(laplacian + k^2) u = delta for point sources in a 2D medium, with time dependence exp(-i omega t).
Positions are in metres, from the model's top left corner unless -origin is given, and z points down.
)" + problem_help(defaults) +
                         R"(Survey
  -sources POINTS        X,Z[,X,Z...], where X or Z may be FIRST:LAST:STEP; or a file of x, z, weight and delay.
                         It may be repeated (default: one near the top, at a third of the width)
  -receivers POINTS      the same (default: 101 across the model, near the top)
  -simultaneous          fire all sources as one shot, each with its weight and delay
  -record_length T       seconds of traces in time; -frequency is then the highest one, and -ppw is 5
  -wavelet F|FILE        for them: a Ricker wavelet's peak frequency, or a table of times and values
  -sample_interval DT    seconds between their samples
Output
  -output FILE.h5        fields, receiver data and parameters, and FILE.xdmf for ParaView
  -receivers_only        leave the fields out of it
  -receiver_rtol TOL     and do not compute them: far faster for many shots, with this error over all the data
  -gather FILE.sgy       the traces in time, as SEG-Y
  -picture FILE.png      the first shot: its traces, or its field at the first frequency
)" + solver_help();

// A source takes about six complex vectors, the solver's included. A block may fill a sixth of the memory.
std::size_t sources_per_block(const wave::Grid& grid) {
  const double fitting = installed_bytes() / 6 / (6 * sizeof(PetscScalar) * grid.unknowns());
  return static_cast<std::size_t>(std::clamp(fitting, 1.0, 32.0));
}

std::string seconds(double time) { return concat(std::fixed, std::setprecision(2), time, " s"); }

// A line on standard error, at most every few seconds, so that a short run prints none.
class Progress {
 public:
  explicit Progress(std::size_t fields) : fields_(fields) {}

  void report(std::size_t done) {
    const double now = MPI_Wtime();
    if (now - shown_ < 5 || done == fields_ || rank_in(PETSC_COMM_WORLD) != 0) return;
    shown_ = now;
    std::cerr << concat("progress   ", done, " of ", fields_, " fields after ", std::lround(now - start_), " s\n");
  }

 private:
  std::size_t fields_;
  double start_ = MPI_Wtime(), shown_ = start_;
};

// The solves of a survey, one frequency after another.
struct Run {
  const wave::Survey& survey;
  wave::Helmholtz& helmholtz;
  KSP ksp;
  Outputs& outputs;
  std::optional<double> receiver_tolerance;
  Progress progress{survey.frequencies.size() * survey.shots()};

  void solve(std::size_t frequency) {
    const double assembly_seconds = timed([&] { helmholtz.assemble(survey.frequencies[frequency], survey.damping); });
    const double setup_seconds = timed([&] { set_up(ksp, helmholtz.matrix()); });
    progress.report(frequency * survey.shots());
    const std::string summary =
        receiver_tolerance ? solve_at_receivers(frequency) : solve_fields(frequency, survey.shots());
    print_line(concat(std::left, std::setw(10), concat(survey.frequencies[frequency], " Hz"), " assembly ",
                      seconds(assembly_seconds), ", set-up ", seconds(setup_seconds), ", ", summary));
  }

  std::string solve_fields(std::size_t frequency, std::size_t all_shots) {
    const std::size_t block_size = sources_per_block(helmholtz.grid());
    double solve_seconds = 0, worst_residual = 0;
    PetscInt most_iterations = 0;
    for (std::size_t first = 0; first < all_shots; first += block_size) {
      const std::size_t count = std::min(block_size, all_shots - first);
      std::vector<wave::Shot> shots(count);
      for (std::size_t n = 0; n < count; ++n) shots[n] = survey.shot(first + n);
      wave::SourceBlock block(helmholtz, shots);
      solve_seconds += timed([&] { block.solve(ksp); });
      most_iterations = std::max(most_iterations, iterations(ksp));
      for (std::size_t n = 0; n < count; ++n) {
        const double residual = block.true_residual(n);
        if (const auto failure = solve_failure(ksp, residual))
          throw wave::Error("at ", survey.frequencies[frequency], " Hz, ", *failure, " Nothing was written.");
        worst_residual = std::max(worst_residual, residual);
        block.with_field(n, [&](Vec field) { outputs.record(frequency, first + n, field, residual); });
      }
      progress.report(frequency * survey.shots() + first + count);
    }
    return concat("solve ", seconds(solve_seconds), ", iterations ", most_iterations, ", true residual ",
                  std::scientific, std::setprecision(1), worst_residual);
  }

  std::string solve_at_receivers(std::size_t frequency) {
    if (frequency == 0 && outputs.draws_field()) solve_fields(frequency, 1);
    ReceiverResponse response;
    const double solve_seconds =
        timed([&] { response = receiver_response(ksp, helmholtz, survey, *receiver_tolerance); });
    outputs.record_samples(frequency, response.data, response.error);
    return concat("solve ", seconds(solve_seconds), ", ",
                  response.error > 0 ? concat("measured error ", std::scientific, std::setprecision(1), response.error)
                                     : "by whole solves");
  }
};

void solve() {
  // The solver reads its options first, so that a misspelt one of ours is named before its absence is felt.
  const wave::OwnedKsp ksp = solver_from_options();
  refuse_misspelt_options(help);
  const std::optional<wave::Recording> recording = recording_from_options();
  const OutputRequest request = outputs_from_options(recording);
  const std::optional<double> receiver_tolerance = receiver_tolerance_from_options(ksp, request);
  const Problem problem = problem_from_options(
      recording ? ProblemDefaults{defaults.model, gather_points_per_wavelength, true, recording->frequencies()}
                : defaults);
  describe(problem, true);
  const wave::Survey survey = survey_from_options(problem, recording);
  const wave::Point first = survey.sources.front().place + survey.origin;
  print_line(concat("survey     sources ", survey.sources.size(), survey.simultaneous ? " at once" : "",
                    ", the first at ", wave::in_words(first), "; receivers ", survey.receivers.size()));
  if (recording)
    print_line(concat("record     ", recording->samples(), " samples, ", recording->interval(), " s apart"));

  wave::Helmholtz helmholtz(PETSC_COMM_WORLD, problem.model, problem.grid, problem.scheme);
  warn_of_interfaces(problem, helmholtz, survey);
  Outputs outputs(request, helmholtz, survey, recording);
  Run run{survey, helmholtz, ksp, outputs, receiver_tolerance};
  for (std::size_t frequency = 0; frequency < survey.frequencies.size(); ++frequency) run.solve(frequency);
  print_line(concat("memory     ", std::lround(peak_resident_bytes() / 1e6), " MB at the peak, over all ranks"));
  outputs.publish();
}

}  // namespace
}  // namespace fpm::cli

int main(int argc, char** argv) { return fpm::cli::run_program(argc, argv, fpm::cli::help, fpm::cli::solve); }
