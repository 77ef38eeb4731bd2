// The paper's method: PML leaves and the series exchange.
#include "support/solving.hpp"

namespace fpm::test {
namespace {

const std::string pml = "-ksp_type fpm -ksp_rtol 1e-9 -pc_fpm_transmission pml ";

// Quadtrees of one, two and three levels.
void expect_all_trees(const std::string& name, const Medium& medium) {
  const Handle<Mat> matrix = assemble_on_dmda(form(name, 96, 96, medium));
  for (const int side : {2, 4, 8})
    for (const char* exchange : {"direct", "series"}) {
      const Solver solver(matrix, text(pml, "-pc_fpm_overlap 2 -pc_fpm_pml_width 7 -pc_fpm_leaf_size ", 96 / side,
                                       " -pc_fpm_exchange ", exchange));
      SCOPED_TRACE(text(side, " ", exchange));
      EXPECT_EQ(expect_solves(solver, point_source(matrix), 1e-9), 1);
      EXPECT_PRED2(contains, solver.view(), text("leaves: ", side, " x ", side));
    }
}

TEST(Paper, Marmousi) {
  const Medium medium = marmousi(96, 96);
  if (!medium) GTEST_SKIP() << "FPM_DATA_DIR does not hold the Marmousi model";
  expect_all_trees("symmetric", medium);
}

TEST(Paper, RowScaled) { expect_all_trees("scaled_by_speed", smooth_medium(96, 96)); }
TEST(Paper, OppositeTimeConvention) { expect_all_trees("conjugated", smooth_medium(96, 96)); }

TEST(Paper, NinePointsEitherSignAndTransposes) {
  for (const char* name : {"nine_point_scaled", "negated", "tiny"})
    for (const char* exchange : {"direct", "series"}) {
      const Handle<Mat> matrix = assemble(form(name, 83, 61));
      const Solver solver(matrix, pml + "-pc_fpm_leaf_size 30 -pc_fpm_exchange " + exchange);
      for (const bool transposed : {false, true})
        EXPECT_EQ(expect_solves(solver, random_source(matrix), 1e-9, transposed), 1) << name;
    }
}

TEST(Paper, DefaultLeavesAndCompression) {
  const Handle<Mat> matrix = assemble(form("symmetric", 160, 90));
  EXPECT_EQ(expect_solves(matrix, pml, 1e-9), 1);
  const Solver solver(matrix, pml + "-pc_fpm_leaf_size 32 -pc_fpm_tol 1e-5 -pc_fpm_precision single",
                      PC_FPM_PATH_TIGHTENED);
  expect_solves(solver, random_source(matrix), 1e-9);
  EXPECT_LE(expect_solves(solver, point_source(matrix), 1e-9), 3);
  const PCFPMStatistics now = solver.statistics();  // the links have had to do without compression
  EXPECT_EQ(std::tuple(now.setups, now.tol, now.precision), std::tuple(2, 0.0, PC_FPM_PRECISION_SINGLE));
}

TEST(Paper, MoreOverlapMeansFewerExchangesAcrossAWaveguide) {
  const Handle<Mat> matrix =
      assemble(helmholtz(100, 160, [](int, int y) { return std::abs(y - 79.5) < 12 ? 0.59 : 0.295; }));
  std::vector<PetscInt> counts;
  for (const int overlap : {2, 8, 16}) {
    const Solver solver(matrix, text(pml, "-pc_fpm_exchange series -pc_fpm_leaf_size 100 -pc_fpm_overlap ", overlap));
    expect_solves(solver, point_source(matrix), 1e-9);
    check(PCFPMGetExchangeCount(solver.pc(), 1, &counts.emplace_back()));
  }
  EXPECT_GT(counts[0], counts[1]);
  EXPECT_GT(counts[1], counts[2]);
}

TEST(Paper, ASeriesThatDivergesPointsToTheDirectExchange) {
  const Handle<Mat> matrix = assemble(form("closed_box", 80, 80));
  const std::string series = pml + "-pc_fpm_leaf_size 40 -pc_fpm_exchange series ";
  const Solver solver(matrix, series);
  solver.solve(point_source(matrix));
  EXPECT_EQ(solver.reason(), KSP_DIVERGED_PC_FAILED);
  EXPECT_PRED2(contains, solver.view(), "Use -pc_fpm_exchange direct");
  check(PCFPMSetExchange(solver.pc(), PC_FPM_EXCHANGE_DIRECT));
  expect_solves(solver, point_source(matrix), 1e-9);

  const Handle<Mat> open = assemble(form("symmetric", 80, 80));
  expect_error(
      [&] { Solver(open, series + "-pc_fpm_series_max_it 2 -ksp_error_if_not_converged").solve(point_source(open)); },
      "raise -pc_fpm_series_max_it");
}

TEST(Paper, AwkwardShapesOfLeaves) {
  for (const auto& [nx, ny] : {std::pair{23, 19}, {131, 17}, {17, 131}, {73, 51}})
    for (const char* exchange : {"direct", "series"}) {
      SCOPED_TRACE(text(nx, " x ", ny, " ", exchange));
      const Handle<Mat> matrix = assemble(form("attenuation", nx, ny));
      const Solver solver(
          matrix, pml + "-pc_fpm_overlap 1 -pc_fpm_pml_width 6 -pc_fpm_leaf_size 25 -pc_fpm_exchange " + exchange);
      for (const bool transposed : {false, true})
        EXPECT_EQ(expect_solves(solver, random_source(matrix), 1e-9, transposed), 1);
      EXPECT_EQ(solver.statistics().passes, 2);
    }
}

TEST(Paper, BlocksOfRightHandSidesAndNewValues) {
  const Handle<Mat> matrix = assemble(form("convected", 60, 50));
  const Solver solver(matrix, pml + "-pc_fpm_leaf_size 30");
  const Handle<Mat> b = random_block(matrix, 10), x = random_block(matrix, 10);
  const Handle<Vec> source = vector_for(matrix), field = vector_for(matrix);
  for (const PetscInt64 round : {1, 2}) {
    check(MatShift(matrix, 0.01));
    check(KSPMatSolve(solver.ksp(), b, x));
    for (const PetscInt j : {0, 7, 9}) {
      check(MatGetColumnVector(b, source, j));
      check(MatGetColumnVector(x, field, j));
      EXPECT_LT(residual(matrix, source, field), 1e-9);
      EXPECT_LT(difference(field, Solver(matrix, mumps).solve(source)), 1e-7);
    }
    EXPECT_EQ(solver.statistics().setups, round);
    EXPECT_EQ(solver.statistics().passes, 2 * round);
  }
}

TEST(Paper, AShorterSeriesIsMadeUpForByMorePasses) {
  const Handle<Mat> matrix = assemble(form("symmetric", 80, 80));
  std::vector<PetscInt> exchanges, passes;
  for (const double rtol : {1e-12, 1e-3}) {
    const Solver solver(matrix, text(pml, "-pc_fpm_exchange series -pc_fpm_leaf_size 40 -pc_fpm_series_rtol ", rtol));
    passes.push_back(expect_solves(solver, point_source(matrix), 1e-9));
    check(PCFPMGetExchangeCount(solver.pc(), 2, &exchanges.emplace_back()));
  }
  EXPECT_GT(exchanges[0], 2 * exchanges[1]);
  EXPECT_GT(exchanges[1], 0);
  EXPECT_EQ(passes[0], 1);
  EXPECT_GT(passes[1], 1);
}

}  // namespace
}  // namespace fpm::test
