// The three ways to use the method give MUMPS's answer, on any grid and with any options.
#include <random>

#include "support/solving.hpp"

namespace fpm::test {
namespace {

TEST(Accuracy, AllThreeWaysOnAwkwardGrids) {
  for (const auto& [nx, ny] : {std::pair{7, 9}, {1009, 11}, {601, 197}}) {
    SCOPED_TRACE(text(nx, " x ", ny));
    const Handle<Mat> matrix = assemble_on_dmda(form("symmetric", nx, ny));
    const Handle<Vec> b = point_source(matrix), reference = Solver(matrix, mumps).solve(b);
    for (const std::string& way : {direct, gmres, own_ksp}) {
      const Solver solver(matrix, way);
      const Handle<Vec> x = solver.solve(b);
      EXPECT_GT(solver.reason(), 0) << way;
      EXPECT_LE(solver.iterations(), 4) << way;
      EXPECT_LT(residual(matrix, b, x), 1e-10) << way;
      EXPECT_LT(difference(x, reference), 1e-9) << way;
      EXPECT_FALSE(contains(solver.view(), "tightened")) << way;
    }
  }
}

TEST(Accuracy, DegenerateGrids) {
  for (const auto& [nx, ny] : {std::pair{1, 1}, {2, 1}, {1, 200}, {200, 1}, {2, 97}, {3, 3}})
    for (const char* options : {"", "-pc_fpm_leaf_size 2"})
      expect_solves(assemble(form("attenuation", nx, ny)), direct + options);
}

TEST(Accuracy, RandomShapesMediaAndOptions) {
  const std::vector<std::string> forms{"symmetric", "scaled_by_speed", "conjugated", "dirichlet_rows",
                                       "convected", "bloch",           "periodic",   "nine_point",
                                       "robin",     "fourth_order",    "yee"};
  std::mt19937 random(2026);
  const auto pick = [&](const auto& choices) { return choices[random() % choices.size()]; };
  for (int trial = 0; trial < 40; ++trial) {
    const int nx = 5 + random() % 70, ny = 5 + random() % 70;
    const std::string name = pick(forms);
    const Problem problem = form(name, nx, ny, trial % 2 ? rough_medium(trial) : smooth_medium(nx, ny));
    std::string options = pick(std::vector{direct, gmres, own_ksp});
    options += text(" -pc_fpm_leaf_size ", 3 + random() % 30);
    options += text(" -pc_fpm_leaf_solver ", pick(std::vector{"auto", "auto", "native", "ksp"}));
    options += text(" -pc_fpm_tol ", pick(std::vector{0.0, 1e-10, 1e-5, 1e-3}));
    options += text(" -pc_fpm_precision ", pick(std::vector{"single", "double"}));
    SCOPED_TRACE(text(name, " ", nx, " x ", ny, " ", options));
    const Handle<Mat> matrix = trial % 3 ? assemble(problem) : assemble_on_dmda(problem);
    const Solver solver(matrix, options);
    expect_solves(solver, random_source(matrix, trial), 1e-9, trial % 5 == 0);
    EXPECT_FALSE(contains(solver.view(), "tightened"));
  }
}

TEST(Accuracy, ExactFactorsNeedOnePass) {
  for (const char* name : {"symmetric", "convected", "nine_point"})
    for (const char* leaves : {"native", "ksp"}) {
      const std::string options =
          text(own_ksp, "-pc_fpm_tol 0 -pc_fpm_precision double -pc_fpm_leaf_size 12 -pc_fpm_leaf_solver ", leaves);
      EXPECT_EQ(expect_solves(assemble(form(name, 70, 50)), options), 1);
    }
}

TEST(Accuracy, BareApplyIsADirectSolveEvenAfterGmres) {
  const Handle<Mat> matrix = assemble(form("symmetric", 150, 130));
  const Handle<Vec> b = random_source(matrix), x = vector_for(matrix);
  const Solver solver(matrix, gmres);
  for (int round = 0; round < 2; ++round) {
    check(PCApply(solver.pc(), b, x));
    EXPECT_LT(residual(matrix, b, x), 1e-12);
    solver.solve(b);
  }
}

// One step of Richardson's iteration from zero is one application of the preconditioner.
TEST(Accuracy, AReusedPreconditionerIsOneExactlyLinearPass) {
  const Handle<Mat> matrix = assemble(form("symmetric", 150, 130));
  const Solver solver(matrix,
                      "-ksp_type richardson -ksp_max_it 1 -ksp_rtol 1e-30 -pc_type fpm -ksp_reuse_preconditioner");
  check(KSPSetUp(solver.ksp()));
  check(MatShift(matrix, 1e-15));
  const Handle<Vec> a = random_source(matrix, 1), b = random_source(matrix, 2);
  const Handle<Vec> from_a = solver.solve(a), from_b = solver.solve(b);
  EXPECT_GT(residual(matrix, a, from_a), 1e-8);
  const PetscScalar weight = scalar_of({0.3, -1.7});
  check(VecAXPY(a, weight, b));
  check(VecAXPY(from_a, weight, from_b));
  EXPECT_LT(difference(solver.solve(a), from_a), 1e-12);
}

// In a constant medium all leaves resonate together. The shifts lead up to a resonance of an interior of 18 x 18 nodes.
TEST(Accuracy, LeavesNearAResonanceCostNeitherPassesNorLinearity) {
  const double resonance = 4 - 2 * std::cos(2 * M_PI / 19) - 2 * std::cos(3 * M_PI / 19);
  for (const double gap : {1e-2, 1e-3, 3e-4, 1e-4, 1e-5, 1e-7, 0.0}) {
    SCOPED_TRACE(gap);
    const Handle<Mat> matrix = assemble(helmholtz(120, 120, [=](int, int) { return std::sqrt(resonance + gap); }));
    EXPECT_LE(expect_solves(matrix, own_ksp + "-pc_fpm_leaf_size 20"), 3);
    EXPECT_LE(expect_solves(matrix, gmres + "-pc_fpm_leaf_size 20"), 4);
  }
}

TEST(Accuracy, GmresReportsTheTrueResidual) {
  const Handle<Mat> matrix = assemble(form("symmetric", 150, 130));
  const Solver solver(matrix, "-ksp_type gmres -ksp_pc_side right -ksp_rtol 1e-7 -pc_type fpm -pc_fpm_tol 1e-4");
  const Handle<Vec> b = point_source(matrix), x = solver.solve(b);
  double reported = 0;
  check(KSPGetResidualNorm(solver.ksp(), &reported));
  EXPECT_NEAR(reported, residual(matrix, b, x), 1e-3 * reported + 1e-13);
}

TEST(Accuracy, InitialGuessesOfAnySize) {
  const Handle<Mat> matrix = assemble(form("scaled_wildly", 100, 70));
  const Solver solver(matrix, own_ksp + "-ksp_initial_guess_nonzero -ksp_divtol 1e300");
  for (const double size : {1e-60, 1e60}) {
    const Handle<Vec> b = random_source(matrix), x = random_source(matrix, 2);
    check(VecScale(x, size));
    check(KSPSolve(solver.ksp(), b, x));
    EXPECT_LT(difference(x, Solver(matrix, mumps).solve(b)), 1e-8) << size;
    EXPECT_FALSE(contains(solver.view(), "tightened"));
  }
}

TEST(Accuracy, RightHandSidesOfAnySize) {
  const Handle<Mat> matrix = assemble(form("symmetric", 100, 70));
  const Solver solver(matrix, direct);
  for (const double size : {1e-200, 1e-45, 1e45, 1e200}) {
    const Handle<Vec> b = random_source(matrix);
    check(VecScale(b, size));
    const Handle<Vec> x = solver.solve(b);
    check(VecScale(x, 1 / size));
    EXPECT_LT(residual(matrix, random_source(matrix), x), 1e-11) << size;
  }
  for (const std::string& way : {direct, gmres, own_ksp}) {
    const Solver other(matrix, way);
    double norm = 1;
    check(VecNorm(other.solve(vector_for(matrix)), NORM_2, &norm));
    EXPECT_GT(other.reason(), 0);
    EXPECT_EQ(norm, 0);
  }
}

}  // namespace
}  // namespace fpm::test
