// PCFPMGetStatistics, and the same in -ksp_view.
#include <cstddef>

#include "support/meshes.hpp"
#include "support/solving.hpp"

namespace fpm::test {
namespace {

double flops_so_far() {
  PetscLogDouble flops = 0;
  check(PetscGetFlops(&flops));
  return reduced(PETSC_COMM_WORLD, flops, MPI_SUM);
}

TEST(Statistics, CountTheWork) {
  const Handle<Mat> matrix = assemble(form("symmetric", 70, 60));
  const Handle<Vec> b = random_source(matrix);
  const Solver solver(matrix, direct);
  expect_path(solver, PC_FPM_PATH_NONE);
  const int passes_before = event_count("FPMSourceUp");
  const double flops_before = flops_so_far();
  for (const bool transposed : {false, true}) solver.solve(b, transposed);
  const PCFPMStatistics now = solver.statistics();
  EXPECT_EQ(now.path, PC_FPM_PATH_PLAIN);
  EXPECT_STREQ(now.reason, "");
  EXPECT_EQ(now.partition, PC_FPM_PARTITION_GRID);
  EXPECT_EQ(now.precision, PC_FPM_PRECISION_SINGLE);
  EXPECT_EQ(now.tol, 1e-5);
  EXPECT_EQ(std::tuple(now.setups, now.local_setups, now.solves), std::tuple(1, 0, 2));
  EXPECT_EQ(now.passes, event_count("FPMSourceUp") - passes_before);
  EXPECT_GT(now.setup_flops, 0);
  EXPECT_GT(now.solve_flops, 0);
  EXPECT_NEAR((now.setup_flops + now.solve_flops) / (flops_so_far() - flops_before), 1, 0.01);
  EXPECT_GT(now.factor_bytes, 0);
  EXPECT_GT(now.bytes, now.factor_bytes);
  for (const std::string& words :
       {text("path: plain passes"), text("set-ups: 1, of which 0 local; flops: ", now.setup_flops),
        text("right-hand sides: 2; passes: ", now.passes)})
    EXPECT_PRED2(contains, solver.view(), words);
}

TEST(Statistics, TellWhatIsInUseAndWhy) {
  const Handle<Mat> matrix = assemble(form("symmetric", 100, 70));
  const Solver solver(matrix, by_factor + "-pc_fpm_tol 0.5 -pc_fpm_partition graph -pc_fpm_leaf_size 8",
                      PC_FPM_PATH_TIGHTENED);
  expect_solves(solver, random_source(matrix));
  expect_path(solver, PC_FPM_PATH_TIGHTENED, "refinement");
  EXPECT_EQ(solver.statistics().tol, 1e-5);
  EXPECT_EQ(solver.statistics().partition, PC_FPM_PARTITION_GRAPH);
  EXPECT_EQ(solver.statistics().setups, 2);
  EXPECT_PRED2(contains, solver.view(), "path: tightened factors, because refinement");
}

TEST(Statistics, TheGetterGivesTheDefaultToleranceThatSuitsTheMatrix) {
  const Handle<Mat> matrix = assemble(cube(26));
  const Solver solver(matrix, direct + "-pc_fpm_leaf_size 16");
  PetscReal tol = 0;
  for (int round = 0; round < 2; ++round) {
    check(PCApply(solver.pc(), random_source(matrix), vector_for(matrix)));
    check(PCFPMGetTol(solver.pc(), &tol));
    EXPECT_EQ(tol, solver.statistics().tol);
    EXPECT_EQ(tol == 1e-5, round == 1);
    check(PCFPMSetTol(solver.pc(), 1e-5));
  }
}

TEST(Statistics, ServeProgramsOfOlderAndNewerReleases) {
  const Handle<Mat> matrix = assemble(form("symmetric", 20, 20));
  const Solver solver(matrix, direct);
  solver.solve(random_source(matrix));
  struct {
    PCFPMStatistics known;
    PetscInt64 later;
  } newer{{}, -1};
  check(PCFPMGetStatistics(solver.pc(), sizeof newer, &newer.known));
  EXPECT_EQ(newer.known.solves, 1);
  EXPECT_EQ(newer.later, 0);

  PCFPMStatistics older{};
  older.solves = -1;
  check(PCFPMGetStatistics(solver.pc(), offsetof(PCFPMStatistics, solves), &older));
  EXPECT_EQ(older.setups, 1);
  EXPECT_EQ(older.solves, -1);

  expect_error([&] { check(PCFPMGetStatistics(solver.pc(), sizeof older, nullptr)); }, "null");
  expect_error([&] { Solver(matrix, "-pc_type jacobi").statistics(); }, "not of type fpm");
}

}  // namespace
}  // namespace fpm::test
