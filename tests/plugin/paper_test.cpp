// The paper's method: PML leaves, the series exchange, and the maps that a user can take out.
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
  EXPECT_LE(expect_solves(matrix, pml + "-pc_fpm_leaf_size 32 -pc_fpm_tol 1e-5 -pc_fpm_precision single", 1e-9), 3);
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

// Block 0 on level 2 is the lower left quarter. Its map is the inverse of its part of A, plus the closure, on its
// traces.
TEST(Paper, AMergedMapIsTheInverseOfTheClosedBlock) {
  if (!complex_petsc) GTEST_SKIP() << "The maps are complex";
  constexpr int n = 32, half = n / 2;
  const Problem problem = form("convected", n, n);
  const Solver solver(assemble(problem), direct + "-pc_fpm_leaf_size 8");
  Handle<Mat> map;
  Handle<IS> traces;
  PetscInt count = 0;
  const PetscInt* rows = nullptr;
  check(PCFPMCreateTraceMap(solver.pc(), 2, 0, map.put(), traces.put()));
  check(ISGetLocalSize(traces, &count));
  EXPECT_EQ(reduced(PETSC_COMM_WORLD, static_cast<int>(count), MPI_SUM), 2 * half);
  if (count == 0) return;

  const auto closed_row = [&](int x, int y, int) {
    Row row = problem.row(x, y, 0);
    const Complex phase = row[0].value / std::abs(row[0].value);
    for (const Term& term : problem.row(x, y, 0))
      if (term.x == half || term.y == half) {
        double largest = 0;
        for (const Term& other : problem.row(x, y, 0)) largest = std::max(largest, std::abs(other.value));
        row[0].value += Complex(0, -1) * phase * std::max(1.25 * std::abs(term.value), largest / 8);
      }
    return row;
  };
  const Handle<Mat> block = assemble({half, half, 1, false, false, closed_row}, PETSC_COMM_SELF);
  const Solver reference(block, mumps);
  check(ISGetIndices(traces, &rows));
  const auto in_block = [&](PetscInt trace) { return rows[trace] / n * half + rows[trace] % n; };
  for (PetscInt j = 0; j < count; ++j) {
    const Handle<Vec> field = reference.solve(point_source(block, (in_block(j) + 0.5) / (half * half)));
    for (PetscInt i = 0; i < count; ++i) {
      const PetscInt at = in_block(i);
      PetscScalar expected = 0, merged = 0;
      check(VecGetValues(field, 1, &at, &expected));
      check(MatGetValues(map, 1, &i, 1, &j, &merged));
      ASSERT_LT(std::abs(merged - expected), 1e-11) << i << ", " << j;
    }
  }
  check(ISRestoreIndices(traces, &rows));
}

TEST(Paper, BlocksThatDoNotExistAreRefused) {
  const Solver solver(assemble(form("symmetric", 32, 32)), direct + "-pc_fpm_leaf_size 8");
  PetscInt levels = 0, blocks = 0;
  Handle<Mat> map;
  check(PCFPMGetLevels(solver.pc(), &levels));
  check(PCFPMGetBlockCount(solver.pc(), 1, &blocks));
  EXPECT_EQ(levels, 5);
  EXPECT_EQ(blocks, 8);
  if (!complex_petsc)
    return expect_error([&] { check(PCFPMCreateTraceMap(solver.pc(), 1, 0, map.put(), nullptr)); }, "complex PETSc");
  expect_error([&] { check(PCFPMCreateTraceMap(solver.pc(), 5, 0, map.put(), nullptr)); }, "no level 5");
  expect_error([&] { check(PCFPMCreateTraceMap(solver.pc(), 1, 8, map.put(), nullptr)); }, "no block 8");
  expect_error([&] { check(PCFPMCreateExchangeMap(solver.pc(), 0, 0, map.put())); }, "no two children");
}

}  // namespace
}  // namespace fpm::test
