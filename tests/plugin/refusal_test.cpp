// What cannot be done is refused with its cause, on every rank.
#include <sys/resource.h>
#include <unistd.h>

#include <fstream>

#include <petscdmda.h>

#include "support/meshes.hpp"
#include "support/solving.hpp"

namespace fpm::test {
namespace {

const std::string sweep = "-ksp_type gmres -ksp_rtol 1e-13 -pc_type sweep ";

void expect_refusal(Mat matrix, const std::string& options, const std::string& words) {
  SCOPED_TRACE(options);
  expect_error([&] { Solver(matrix, options).solve(vector_for(matrix)); }, words);
}

TEST(Refusal, FactorsThatCannotFitAreNotBegun) {
  const Handle<Mat> matrix = assemble(form("eighth_order", 700, 500), PETSC_COMM_SELF);
  const Solver solver(matrix, direct + "-pc_fpm_precision double");
  double pages = 0;
  if (!(std::ifstream("/proc/self/statm") >> pages)) GTEST_SKIP() << "The system does not say what is mapped";
  rlimit original{};
  ASSERT_EQ(getrlimit(RLIMIT_AS, &original), 0);
  const double mapped = pages * static_cast<double>(sysconf(_SC_PAGESIZE));
  const double complex_copy = complex_petsc ? 0 : 130e6;
  const rlimit tight{static_cast<rlim_t>(mapped + complex_copy + 400e6), original.rlim_max};
  ASSERT_EQ(setrlimit(RLIMIT_AS, &tight), 0);
  expect_error([&] { check(KSPSetUp(solver.ksp())); }, "for the rest of its factors");
  ASSERT_EQ(setrlimit(RLIMIT_AS, &original), 0);
}

TEST(Refusal, MethodsThatNeedAGridSaySo) {
  Handle<DM> dmda;
  Handle<Mat> on_dmda;
  check(DMDACreate3d(PETSC_COMM_WORLD, DM_BOUNDARY_NONE, DM_BOUNDARY_NONE, DM_BOUNDARY_NONE, DMDA_STENCIL_STAR, 6, 6, 6,
                     PETSC_DECIDE, PETSC_DECIDE, PETSC_DECIDE, rows_per_unknown, 1, nullptr, nullptr, nullptr,
                     dmda.put()));
  check(DMSetUp(dmda));
  check(DMCreateMatrix(dmda, on_dmda.put()));
  check(MatShift(on_dmda, 1));
  for (const std::string& way : {direct + "-pc_fpm_partition grid", direct + "-pc_fpm_transmission pml", sweep}) {
    expect_refusal(on_dmda, way, "3D grid of 6 x 6 x 6");
    expect_refusal(assemble(cube(16)), way, "no stencil on a 2D grid");
    expect_refusal(assemble(elements({})), way, "-pc_fpm_partition auto, which needs none");
  }
  expect_solves(on_dmda, direct);
}

TEST(Refusal, MatricesWithoutEntries) {
  Handle<Mat> shell;
  check(MatCreateShell(PETSC_COMM_WORLD, PETSC_DECIDE, PETSC_DECIDE, 400, 400, nullptr, shell.put()));
  for (const std::string& way : {direct, sweep}) expect_refusal(shell, way, "type shell does not give its entries");
}

TEST(Refusal, NonsenseOptions) {
  const Handle<Mat> matrix = assemble(form("symmetric", 160, 150));
  for (const auto& [options, words] : std::vector<std::pair<const char*, const char*>>{
           {"-pc_fpm_leaf_size 0", "-pc_fpm_leaf_size cannot be 0"},
           {"-pc_fpm_leaf_size", "needs a value"},
           {"-pc_fpm_leaf_size big", "big"},
           {"-pc_fpm_tol -0.1", "-pc_fpm_tol cannot be -0.1"},
           {"-pc_fpm_tol 2", "-pc_fpm_tol cannot be 2"},
           {"-pc_fpm_tol nan", "nan"},
           {"-pc_fpm_precision half", "half"},
           {"-pc_fpm_overlap 0", "-pc_fpm_overlap cannot be 0"},
           {"-pc_fpm_grid 160", "two numbers"},
           {"-pc_fpm_grid 16,10,150", "two numbers"},
           {"-pc_fpm_grid 160,-150", "positive"},
           {"-pc_fpm_grid 161,150", "does not fit"},
           {"-pc_fpm_grid 120,200", "no stencil on the given grid"},
           {"-pc_fpm_leaf_solver native -pc_fpm_leaf_size 200", "Lower -pc_fpm_leaf_size"},
           {"-pc_fpm_leaf_solver ksp -fpm_leaf_pc_type nonsense", "nonsense"},
           {"-pc_fpm_transmission pml -pc_fpm_partition graph", "needs a grid"},
           {"-pc_fpm_exchange series", "Add -pc_fpm_transmission pml"},
           {"-pc_fpm_transmission pml -pc_fpm_exchange series -pc_fpm_tol 1e-5", "Use -pc_fpm_tol 0"},
           {"-pc_fpm_transmission pml -pc_fpm_leaf_solver native", "impedance transmission only"},
           {"-pc_fpm_transmission pml -pc_fpm_leaf_size 16", "thinner than a leaf"},
           {"-pc_type sweep -pc_sweep_damping -1", "-pc_sweep_damping cannot be -1"},
           {"-pc_type sweep -pc_sweep_slab_thickness 0", "-pc_sweep_slab_thickness cannot be 0"}})
    expect_refusal(matrix, direct + options, words);
}

TEST(Refusal, StencilsThatCannotBeStretched) {
  for (const std::string& way : {direct + "-pc_fpm_transmission pml", sweep}) {
    expect_refusal(assemble(form("fourth_order", 40, 40)), way, "five- or nine-point");
    expect_refusal(assemble(form("bloch", 40, 40)), way, "periodic");
  }
}

TEST(Refusal, TheSolverWorksOnceTheCauseIsGone) {
  const Handle<Mat> matrix = assemble(form("symmetric", 70, 60));
  const Solver solver(matrix, direct + "-pc_fpm_grid 71,60");
  expect_error([&] { check(KSPSetUp(solver.ksp())); }, "does not fit");
  check(PCFPMSetGrid(solver.pc(), 70, 60));
  expect_solves(solver, random_source(matrix));
}

}  // namespace
}  // namespace fpm::test
