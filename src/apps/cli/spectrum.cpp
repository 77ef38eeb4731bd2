// fpm-spectrum: how compressible a block's trace map is, and how fast the series between its children converges.
#include <fpm.h>
#include <slepcsvd.h>

#include <cmath>
#include <iomanip>

#include "apps/cli/options.hpp"
#include "apps/cli/problem_options.hpp"
#include "apps/cli/program.hpp"
#include "apps/model/numbers.hpp"

namespace fpm::cli {
namespace {

using wave::concat;

const ProblemDefaults defaults{"layers"};

const std::string help = R"(Usage: fpm-spectrum [options]        for example: fpm-spectrum -grid 160,100
Prints the singular values of one block's trace map, and the spectral radius of the exchange between its children.
)" + problem_help(defaults) +
                         R"(Block
  -level L               0 for the leaves; each later level merges pairs (default 1)
  -block B               its number on that level, from 0 (default 0)
  -values N              how many of the largest singular values to list (default 10)
Tree
  -pc_fpm_transmission pml|impedance    how waves leave a leaf (default pml, the paper's way)
  -pc_fpm_leaf_size N                   the most nodes along a side of a leaf
  -pc_fpm_overlap N                     nodes of overlap (default 4)
  -pc_fpm_pml_width N                   nodes in the PML of a leaf (default 12)
)";

PetscInt order_of(Mat matrix) {
  PetscInt order = 0;
  check(MatGetSize(matrix, &order, nullptr));
  return order;
}

// Runs work(sequential matrix) on the one rank that holds a map, and returns its numbers on all.
template <class Work>
std::vector<double> on_owner(Mat map, PetscInt count, const Work& work) {
  Mat local = nullptr;
  check(MatDenseGetLocalMatrix(map, &local));
  std::vector<double> numbers = order_of(local) > 0 ? work(local) : std::vector<double>(count);
  reduce(PETSC_COMM_WORLD, numbers.data(), count, MPI_SUM);
  return numbers;
}

std::vector<double> singular_values(Mat map) {
  wave::Owned<SVD, SVDDestroy> svd;
  check(SVDCreate(PETSC_COMM_SELF, svd.out()));
  check(SVDSetOperators(svd, map, nullptr));
  check(SVDSetType(svd, SVDLAPACK));
  check(SVDSetImplicitTranspose(svd, PETSC_TRUE));
  check(SVDSolve(svd));
  std::vector<double> values(order_of(map));
  for (PetscInt i = 0; i < order_of(map); ++i) check(SVDGetSingularTriplet(svd, i, &values[i], nullptr, nullptr));
  return values;
}

std::vector<double> spectral_radius(Mat exchange) {
  wave::Owned<EPS, EPSDestroy> eps;
  PetscInt found = 0;
  PetscScalar largest = 0;
  check(EPSCreate(PETSC_COMM_SELF, eps.out()));
  check(EPSSetOperators(eps, exchange, nullptr));
  check(EPSSetProblemType(eps, EPS_NHEP));
  check(EPSSetWhichEigenpairs(eps, EPS_LARGEST_MAGNITUDE));
  check(EPSSetDimensions(eps, std::min<PetscInt>(4, order_of(exchange)), PETSC_DEFAULT, PETSC_DEFAULT));
  check(EPSSetFromOptions(eps));
  check(EPSSolve(eps));
  check(EPSGetConverged(eps, &found));
  if (found == 0) throw wave::Error("no eigenvalue of the exchange converged. Try -eps_type lapack.");
  check(EPSGetEigenvalue(eps, 0, &largest, nullptr));
  return {std::abs(largest)};
}

void report_map(PC pc, PetscInt level, PetscInt block, PetscInt listed) {
  wave::OwnedMat map;
  check(PCFPMCreateTraceMap(pc, level, block, map.out(), nullptr));
  const PetscInt traces = order_of(map);
  if (traces == 0) return print_line("trace map  none: the block is the whole grid");
  const std::vector<double> values = on_owner(map, traces, singular_values);
  std::string ranks;
  for (const double tolerance : {1e-2, 1e-4, 1e-6, 1e-8}) {
    const auto above = [&](double value) { return value > tolerance * values[0]; };
    ranks += concat(ranks.empty() ? "" : ", ", std::count_if(values.begin(), values.end(), above), " to ", tolerance);
  }
  print_line(concat("trace map  ", traces, " traces; rank ", ranks));
  for (PetscInt i = 0; i < std::min(listed, traces); ++i)
    print_line(concat("           singular value ", i + 1, ": ", std::setprecision(10), values[i]));
}

void report_exchange(PC pc, PetscInt level, PetscInt block) {
  wave::OwnedMat exchange;
  const PetscErrorCode code = PCFPMCreateExchangeMap(pc, level, block, exchange.out());
  if (code == PETSC_ERR_ARG_OUTOFRANGE) return print_line("exchange   none: the block has no two children");
  check(code);
  const double radius = on_owner(exchange, 1, spectral_radius)[0];
  print_line(concat("exchange   ", order_of(exchange), " traces; spectral radius ", radius));
  if (radius >= 1) return print_line("           the series diverges: use -pc_fpm_exchange direct");
  print_line(concat("           the series converges: ", std::setprecision(3), -1 / std::log10(radius),
                    " exchanges for each digit"));
}

void study() {
  check(SlepcInitializeNoArguments());
  {
    wave::Owned<PC, PCDestroy> pc;
    check(PCCreate(PETSC_COMM_WORLD, pc.out()));
    check(PCSetType(pc, PCFPM));
    check(PCFPMSetTransmission(pc, PC_FPM_TRANSMISSION_PML));
    check(PCSetFromOptions(pc));
    refuse_misspelt_options(help);
    const Problem problem = problem_from_options(defaults);
    if (problem.frequencies.size() > 1) throw wave::Error("fpm-spectrum takes one -frequency.");
    describe(problem);
    wave::Helmholtz helmholtz(PETSC_COMM_WORLD, problem.model, problem.grid, problem.scheme);
    helmholtz.assemble(problem.frequencies.front());
    check(PCSetOperators(pc, helmholtz.matrix(), helmholtz.matrix()));

    PetscInt levels = 0, blocks = 0;
    check(PCFPMGetLevels(pc, &levels));
    const PetscInt level = index_option("-level").value_or(std::min<PetscInt>(1, levels - 1));
    const PetscInt block = index_option("-block").value_or(0);
    check(PCFPMGetBlockCount(pc, level, &blocks));
    print_line(
        concat("block      ", block, " (of 0 to ", blocks - 1, ") on level ", level, " (of 0 to ", levels - 1, ")"));
    report_map(pc, level, block, count_option("-values").value_or(10));
    report_exchange(pc, level, block);
  }
  check(SlepcFinalize());
}

}  // namespace
}  // namespace fpm::cli

int main(int argc, char** argv) { return fpm::cli::run_program(argc, argv, fpm::cli::help, fpm::cli::study); }
