// What only pivoted factors can solve goes to MUMPS, and nothing else does.
#include "support/solving.hpp"

namespace fpm::test {
namespace {

constexpr int nx = 45, ny = 38;
constexpr PCFPMPath last_resort = PC_FPM_PATH_LAST_RESORT;
const std::string small_leaves = " -pc_fpm_leaf_size 12 -mat_mumps_icntl_7 0 ";

class LastResort : public testing::Test {
#if !defined(PETSC_HAVE_MUMPS)
  void SetUp() override { GTEST_SKIP() << "This PETSc has no MUMPS"; }
#endif
};

// Refinement would leave a different error of 1e-16 times the condition number in each solution.
TEST_F(LastResort, AnEigensolverGetsOneLinearOperator) {
  for (const double condition : {1e9, 1e11, 1e13})
    for (const std::string& way : {direct, by_factor}) {
      SCOPED_TRACE(text(condition, " ", way));
      const Handle<Mat> matrix = assemble(near_resonance(nx, ny, condition, 1, 1));
      const Solver solver(matrix, way + small_leaves, last_resort, "st_");
      const Handle<Vec> a = random_source(matrix, 1), b = random_source(matrix, 2);
      const Handle<Vec> from_a = solver.solve(a), from_b = solver.solve(b);
      check(VecAXPY(a, 0.37, b));
      check(VecAXPY(from_a, 0.37, from_b));
      EXPECT_LT(difference(solver.solve(a), from_a), 1e-12);
      EXPECT_LT(difference(from_b, Solver(matrix, mumps).solve(b)), 1e-14 * condition);
      expect_path(solver, last_resort, "nearly singular");
    }
}

TEST_F(LastResort, SoDoesInverseIterationByHand) {
  const Handle<Mat> matrix = assemble(near_resonance(nx, ny, 1e9, 3, 2));
  const Solver solver(matrix, direct + small_leaves, last_resort);
  const Handle<Vec> mode = solver.solve(random_source(matrix));
  expect_path(solver, PC_FPM_PATH_ACCELERATED);
  EXPECT_LT(residual(matrix, mode, solver.solve(mode)), 1e-5);
  expect_path(solver, last_resort, "nearly singular");
}

TEST_F(LastResort, AShiftAtAnEigenvalueGivesItsMode) {
  const Handle<Mat> matrix = assemble(near_resonance(nx, ny, HUGE_VAL, 3, 4));
  const Handle<Vec> image = vector_for(matrix);
  const auto expect_mode = [&](const Solver& solver, Vec b) {
    Handle<Vec> mode = solver.solve(b);
    EXPECT_GT(solver.reason(), 0);
    PetscReal left = 1;
    check(VecNormalize(mode, nullptr));
    check(MatMult(matrix, mode, image));
    check(VecNorm(image, NORM_2, &left));
    EXPECT_LT(left, 1e-11);
    return mode;
  };
  for (const std::string& way : {direct, by_factor}) {
    const Handle<Vec> mode = expect_mode(Solver(matrix, way + small_leaves, last_resort, "st_"), random_source(matrix));
    if (complex_petsc) expect_mode(Solver(matrix, way + small_leaves, last_resort), mode);
  }
}

TEST_F(LastResort, AFieldThatGrowsByManyDecadesIsNotSingular) {
  Problem problem = form("attenuation", 100, 20);
  problem.row = [plain = problem.row](int x, int y, int c) {
    Row row = plain(x, y, c);
    for (Term& term : row) term.value *= std::exp(0.5 * (x - term.x));
    return row;
  };
  const Handle<Mat> matrix = assemble(problem);
  const Handle<Vec> b = point_source(matrix, 0.5075), exact = Solver(matrix, mumps).solve(b);
  for (const std::string& way : {direct, by_factor}) {
    const Solver solver(matrix, way + small_leaves, last_resort);
    EXPECT_LT(difference(solver.solve(b), exact), 1e-9) << way;
    EXPECT_GT(solver.reason(), 0);
    expect_path(solver, last_resort);
  }
}

// Edge elements with a conductor in the middle. Outside it, every gradient is a null vector unless the air conducts.
Problem eddy_currents(double air) {
  return {nx, ny, 2, false, false, [=](int x, int y, int c) {
            const int dx = c, dy = 1 - c;  // across the edge
            const bool metal = std::abs(x - 20) < 6 && std::abs(y - 15) < 4;
            const auto inside = [](int i, int j) { return 0 <= i && i < nx - 1 && 0 <= j && j < ny - 1; };
            const double ahead = inside(x, y) ? 0.7 : 0, behind = inside(x - dx, y - dy) ? 0.7 : 0;
            if (ahead + behind == 0) return Row{{x, y, c, 1}};
            return Row{{x, y, c, Complex(ahead + behind, metal ? 0.1 : air)},
                       {x + dx, y + dy, c, -ahead},
                       {x - dx, y - dy, c, -behind},
                       {x, y, 1 - c, -ahead},
                       {x + dy, y + dx, 1 - c, ahead},
                       {x - dx, y - dy, 1 - c, behind},
                       {x + dy - dx, y + dx - dy, 1 - c, -behind}};
          }};
}

TEST_F(LastResort, ASingularSystemIsSolvedIfItHasASolutionAndFailsIfNot) {
  for (const auto& [air, options] : {std::pair{0.0, "-mat_mumps_icntl_24 1"}, {1e-16, ""}})
    for (const std::string& way : {direct, own_ksp, by_factor}) {
      SCOPED_TRACE(text(air, " ", way));
      const Handle<Mat> matrix = assemble(eddy_currents(air));
      const Handle<Vec> b = vector_for(matrix);
      const Solver solver(matrix, way + small_leaves + options, last_resort);
      for (const bool transposed : {false, true}) {
        check((transposed ? MatMultTranspose : MatMult)(matrix, random_source(matrix), b));
        EXPECT_LT(residual(matrix, b, solver.solve(b, transposed), transposed), 1e-10);
        EXPECT_GT(solver.reason(), 0);
      }
      if (way == by_factor) {
        expect_error([&] { solver.solve(random_source(matrix)); }, "has no solution");
        continue;
      }
      solver.solve(random_source(matrix));
      EXPECT_EQ(solver.reason(), KSP_DIVERGED_PC_FAILED);
      EXPECT_LT(residual(matrix, b, solver.solve(b, true), true), 1e-10) << "One failure must not stop the next solve";
    }
}

TEST_F(LastResort, AConstantLoadOnAFloatingBodyIsNoInverseIteration) {
  const Handle<Mat> matrix = assemble(form("neumann", nx, ny));
  const Handle<Vec> b = vector_for(matrix);
  check(MatScale(matrix, 0.7));
  check(VecSet(b, 1));
  for (const std::string& way : {direct, own_ksp, gmres, by_factor}) {
    const Solver solver(matrix, way + small_leaves);
    solver.solve(b);
    EXPECT_EQ(solver.reason(), KSP_DIVERGED_PC_FAILED) << way;
  }
}

TEST_F(LastResort, ItRunsOnAllRanksWithTheUsersOptions) {
  const Handle<Mat> matrix = assemble(near_resonance(nx, ny, 1e14, 2, 2));
  const Solver solver(matrix, by_factor + "-mat_mumps_icntl_7 2", last_resort);
  solver.solve(random_source(matrix));
  expect_path(solver, last_resort);
#if defined(PETSC_HAVE_MUMPS)
  PetscInt ordering = -1, own_pivots = 0;
  check(MatMumpsGetInfog(solver.factor(), 7, &ordering));
  check(MatMumpsGetInfo(solver.factor(), 23, &own_pivots));
  EXPECT_EQ(ordering, 2);
  EXPECT_TRUE(own_pivots > 0 || size_of(PETSC_COMM_WORLD) == 1);
#endif
}

TEST_F(LastResort, ItServesBlocksAndTransposesAndEndsWithTheMatrixThatNeededIt) {
  for (const std::string& way : {direct, by_factor, direct + "-ksp_reuse_preconditioner"}) {
    SCOPED_TRACE(way);
    const Handle<Mat> matrix = assemble(near_resonance(nx, ny, 1e14, 2, 2));
    const Solver solver(matrix, way + small_leaves, last_resort);
    const Handle<Mat> b = random_block(matrix, 35), x = random_block(matrix, 35);
    const Handle<Vec> source = vector_for(matrix), field = vector_for(matrix);
    check(KSPMatSolve(solver.ksp(), b, x));
    expect_path(solver, last_resort);
    for (const PetscInt j : {0, 34}) {
      check(MatGetColumnVector(b, source, j));
      check(MatGetColumnVector(x, field, j));
      EXPECT_LT(difference(field, solver.solve(source)), 1e-9);
      EXPECT_LT(difference(field, Solver(matrix, mumps).solve(source)), 0.1);
    }
    check(MatShift(matrix, 0.1));
    for (const bool transposed : {false, true}) expect_solves(solver, source, 1e-9, transposed);
    EXPECT_EQ(solver.statistics().path == last_resort, contains(way, "reuse"));
  }
}

}  // namespace
}  // namespace fpm::test
