// The maps that a user can take out of the tree.
#include "support/solving.hpp"

namespace fpm::test {
namespace {

const std::string pml = direct + "-pc_fpm_transmission pml ";

// A square matrix on every rank.
struct Map {
  explicit Map(Mat matrix) {
    PetscInt own = 0, all = 0;
    const PetscScalar* values = nullptr;
    check(MatGetLocalSize(matrix, &own, nullptr));
    check(MatGetSize(matrix, &all, nullptr));
    check(MatDenseGetArrayRead(matrix, &values));
    entries = joined(comm_of(matrix), std::vector<Complex>(values, values + own * all));
    check(MatDenseRestoreArrayRead(matrix, &values));
    size = static_cast<int>(all);
  }

  Complex operator()(int i, int j) const { return entries[i + j * size]; }
  double norm() const {
    return std::sqrt(
        std::accumulate(entries.begin(), entries.end(), 0.0, [](double sum, Complex z) { return sum + std::norm(z); }));
  }

  int size = 0;
  std::vector<Complex> entries;
  std::vector<PetscInt> rows;
};

Map trace_map(const Solver& solver, int level, int block) {
  Handle<Mat> matrix;
  Handle<IS> traces;
  PetscInt count = 0;
  const PetscInt* rows = nullptr;
  check(PCFPMCreateTraceMap(solver.pc(), level, block, matrix.put(), traces.put()));
  Map map(matrix);
  check(ISGetLocalSize(traces, &count));
  check(ISGetIndices(traces, &rows));
  map.rows = joined(PETSC_COMM_WORLD, std::vector<PetscInt>(rows, rows + count));
  check(ISRestoreIndices(traces, &rows));
  return map;
}

Map exchange_map(const Solver& solver, int level, int block) {
  Handle<Mat> matrix;
  check(PCFPMCreateExchangeMap(solver.pc(), level, block, matrix.put()));
  return Map(matrix);
}

Complex trace_of_product(const Map& a, const Map& b) {
  Complex sum = 0;
  for (int i = 0; i < a.size; ++i)
    for (int j = 0; j < a.size; ++j) sum += a(i, j) * b(j, i);
  return sum;
}

// By the power method.
double spectral_radius(const Map& map) {
  constexpr int steps = 100;
  std::vector<Complex> v(map.size);
  for (int i = 0; i < map.size; ++i) v[i] = std::polar(1.0, 1.0 * i * i);
  double logarithm = 0;
  for (int step = 0; step < 2 * steps; ++step) {
    std::vector<Complex> next(map.size);
    double squares = 0;
    for (int i = 0; i < map.size; ++i) {
      for (int j = 0; j < map.size; ++j) next[i] += map(i, j) * v[j];
      squares += std::norm(next[i]);
    }
    for (int i = 0; i < map.size; ++i) v[i] = next[i] / std::sqrt(squares);
    if (step >= steps) logarithm += std::log(squares) / 2;
  }
  return std::exp(logarithm / steps);
}

class Maps : public testing::Test {
  void SetUp() override {
    if (!complex_petsc) GTEST_SKIP() << "The maps are complex";
  }
};

// Block 0 is the lower left corner. Its map is the inverse of its part of A, plus the closure, on its traces.
TEST_F(Maps, OnEachLevelOneIsTheInverseOfTheClosedBlock) {
  constexpr int n = 32;
  const Problem problem = form("convected", n, n);
  const Solver solver(assemble(problem), direct + "-pc_fpm_leaf_size 8");
  for (int level = 0; level < 3; ++level) {
    const Map map = trace_map(solver, level, 0);
    int width = 0, height = 0;
    for (const PetscInt row : map.rows)
      width = std::max<int>(width, row % n + 1), height = std::max<int>(height, row / n + 1);
    ASSERT_EQ(width * height, 64 << level);
    ASSERT_EQ(map.size, width + height);

    const auto closed_row = [&](int x, int y, int) {
      Row row = problem.row(x, y, 0);
      const Complex phase = row[0].value / std::abs(row[0].value);
      double largest = 0;
      for (const Term& term : row) largest = std::max(largest, std::abs(term.value));
      for (const Term& term : problem.row(x, y, 0))
        if (term.x == width || term.y == height)
          row[0].value += Complex(0, -1) * phase * std::max(1.25 * std::abs(term.value), largest / 8);
      return row;
    };
    const Handle<Mat> block = assemble({width, height, 1, false, false, closed_row}, PETSC_COMM_SELF);
    const Solver reference(block, mumps);
    const auto in_block = [&](int trace) { return map.rows[trace] / n * width + map.rows[trace] % n; };
    double worst = 0;
    for (int j = 0; j < map.size; ++j) {
      const Handle<Vec> field = reference.solve(point_source(block, (in_block(j) + 0.5) / (width * height)));
      for (int i = 0; i < map.size; ++i) {
        const PetscInt at = in_block(i);
        PetscScalar expected = 0;
        check(VecGetValues(field, 1, &at, &expected));
        worst = std::max(worst, std::abs(map(i, j) - expected));
      }
    }
    EXPECT_LT(worst, 1e-11) << level;
  }
}

TEST_F(Maps, AnImpedanceMapHasTheUnitsOfTheInverseAndAPmlMapHasNone) {
  for (const bool paper : {false, true}) {
    const Handle<Mat> matrix = assemble(form("symmetric", 60, 30));
    const Solver solver(matrix, (paper ? pml : direct) + "-pc_fpm_leaf_size 30");
    const Map before = trace_map(solver, 0, 1);
    check(MatScale(matrix, 1e9));
    Map gap = trace_map(solver, 0, 1);
    ASSERT_EQ(gap.size, 30);
    for (std::size_t i = 0; i < gap.entries.size(); ++i)
      gap.entries[i] = gap.entries[i] * (paper ? 1 : 1e9) - before.entries[i];
    EXPECT_LT(gap.norm(), 1e-9 * before.norm()) << paper;
  }
}

// Two PML leaves hand their traces over as they are, so one exchange is [0 F1; F0 0].
TEST_F(Maps, AnExchangeOfPmlLeavesIsMadeOfTheirMaps) {
  const Solver solver(assemble(helmholtz(60, 30, rough_medium(1))), pml + "-pc_fpm_leaf_size 30");
  const Map left = trace_map(solver, 0, 0), right = trace_map(solver, 0, 1), exchange = exchange_map(solver, 1, 0);
  ASSERT_EQ(left.size, 30);
  ASSERT_EQ(exchange.size, 60);
  for (int i = 0; i < left.size; ++i) {
    EXPECT_EQ(left.rows[i], 60 * i + 29);
    EXPECT_EQ(right.rows[i], 60 * i + 30);
  }
  EXPECT_NEAR(exchange.norm() / std::hypot(left.norm(), right.norm()), 1, 1e-10);
  EXPECT_LT(std::abs(trace_of_product(exchange, exchange) / trace_of_product(left, right) - 2.0), 1e-8);
}

TEST_F(Maps, APmlLeafReflectsOnlyWhatItsMediumDoes) {
  const auto reflection = [](const Medium& medium) {
    return trace_map(Solver(assemble(helmholtz(100, 40, medium)), pml + "-pc_fpm_leaf_size 50"), 0, 0).norm();
  };
  const double with_wall = reflection([](int x, int) { return x < 30 ? 1.0 : 0.5; });
  EXPECT_GT(with_wall, 0.1);
  EXPECT_LT(reflection([](int, int) { return 0.5; }), 0.1 * with_wall);
}

TEST_F(Maps, TheSpectralRadiusOfAnExchangeTellsHowItsSeriesGoes) {
  const std::string series = pml + "-pc_fpm_leaf_size 40 -pc_fpm_exchange series";
  const Solver open(assemble(helmholtz(80, 40, rough_medium(2))), series);
  const double radius = spectral_radius(exchange_map(open, 1, 0));
  PetscInt exchanges = 0;
  check(PCFPMGetExchangeCount(open.pc(), 1, &exchanges));
  ASSERT_LT(radius, 1);
  EXPECT_NEAR(static_cast<double>(exchanges) * std::log(radius) / std::log(1e-12), 1, 0.5);

  // The maps are there even where the set-up would fail.
  const Solver closed(assemble(form("closed_box", 80, 80)), series);
  EXPECT_GT(spectral_radius(exchange_map(closed, 2, 0)), 0.95);
}

TEST_F(Maps, TakingThemLeavesTheFactorsAlone) {
  const Handle<Mat> matrix = assemble(form("symmetric", 32, 32));
  const Solver solver(matrix, direct + "-pc_fpm_leaf_size 8");
  expect_solves(solver, random_source(matrix));
  EXPECT_EQ(trace_map(solver, 2, 3).size, 32);
  EXPECT_EQ(trace_map(solver, 4, 0).size, 0);
  EXPECT_EQ(exchange_map(solver, 4, 0).size, 64);
  expect_solves(solver, point_source(matrix));
  EXPECT_EQ(solver.statistics().setups, 1);
}

TEST(Study, BlocksThatDoNotExistAreRefused) {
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
