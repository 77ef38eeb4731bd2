// Bad input gives a failure reason or an error on every rank, and the solver goes on working afterwards.
#include <limits>

#include "support/solving.hpp"

namespace fpm::test {
namespace {

const std::string sweep = "-ksp_type gmres -ksp_rtol 1e-13 -pc_type sweep ";
constexpr double not_a_number = std::numeric_limits<double>::quiet_NaN();

Problem with_row(const Problem& problem, const std::function<void(Row&)>& spoil) {
  Problem result = problem;
  result.row = [=](int x, int y, int c) {
    Row row = problem.row(x, y, c);
    if (x == 40 && y == problem.ny - 3) spoil(row);
    return row;
  };
  return result;
}

void expect_failure_then_recovery(const Problem& bad, const std::string& way, bool announced = true) {
  SCOPED_TRACE(way);
  const Handle<Mat> matrix = assemble(bad);
  const Solver solver(matrix, way);
  for (int repeat = 0; repeat < 2; ++repeat) {
    solver.solve(random_source(matrix));
    EXPECT_EQ(solver.reason(), KSP_DIVERGED_PC_FAILED);
  }
  check(MatCopy(assemble(form("symmetric", bad.nx, bad.ny)), matrix, SAME_NONZERO_PATTERN));
  if (announced) check(KSPSetOperators(solver.ksp(), matrix, matrix));
  expect_solves(solver, random_source(matrix));
}

void expect_refusal(Mat matrix, const std::string& options, const std::string& words) {
  SCOPED_TRACE(options);
  expect_error([&] { Solver(matrix, options).solve(vector_for(matrix)); }, words);
}

TEST(Failure, EntriesThatAreNotFinite) {
  for (const double value : {not_a_number, std::numeric_limits<double>::infinity()}) {
    const Problem bad = with_row(form("symmetric", 70, 60), [=](Row& row) { row[2].value = value; });
    for (const std::string& way : {direct, gmres, own_ksp, by_factor, sweep}) expect_failure_then_recovery(bad, way);
    expect_refusal(assemble(bad), direct + "-ksp_error_if_not_converged",
                   text("Row ", rows_per_unknown * 4030, " of the matrix holds NaN or Inf"));
  }
}

TEST(Failure, SingularMatrices) {
  const Problem zero_row = with_row(form("symmetric", 70, 60), [](Row& row) {
    for (Term& term : row) term.value = 0;
  });
  for (const std::string& way : {direct, gmres, own_ksp, by_factor}) {
    expect_failure_then_recovery(zero_row, way);
    expect_failure_then_recovery(form("neumann", 70, 60), way);
    expect_failure_then_recovery(form("neumann", 9, 7), way);
  }
  expect_failure_then_recovery(zero_row, sweep);
  const Handle<Mat> matrix = assemble(form("neumann", 70, 60));
  expect_error(
      [&] {
        Solver(matrix, own_ksp + "-ksp_error_if_not_converged", PC_FPM_PATH_LAST_RESORT).solve(random_source(matrix));
      },
      "singular");
}

TEST(Failure, AMatrixThatIsRepairedInPlaceWorksAgain) {
  const Problem good = form("symmetric", 50, 30);
  for (const Problem& bad : {with_row(good, [](Row& row) { row[2].value = not_a_number; }), form("neumann", 50, 30),
                             with_row(good, [](Row& row) {
                               for (Term& term : row) term.value = 0;
                             })})
    for (const std::string& way : {direct, gmres, own_ksp, by_factor, own_ksp + "-pc_type fpm -ksp_pc_side left"})
      expect_failure_then_recovery(bad, way, false);
  expect_failure_then_recovery(with_row(good, [](Row& row) { row[2].value = not_a_number; }), sweep, false);
}

TEST(Failure, ARightHandSideThatIsNotFiniteSpoilsOneSolveOnly) {
  const Handle<Mat> matrix = assemble(form("symmetric", 70, 60));
  const Handle<Vec> bad = point_source(matrix, 0.95);
  check(VecSetValue(bad, 4000, not_a_number, INSERT_VALUES));
  check(VecAssemblyBegin(bad));
  check(VecAssemblyEnd(bad));
  for (const std::string& way : {direct, gmres, own_ksp}) {
    const Solver solver(matrix, way);
    solver.solve(bad);
    EXPECT_LT(solver.reason(), 0) << way;
    check(KSPSetOperators(solver.ksp(), matrix, matrix));
    expect_solves(solver, random_source(matrix));
    EXPECT_FALSE(contains(solver.view(), "tightened"));
  }
}

TEST(Failure, LooseFactorsAreTightened) {
  const Handle<Mat> matrix = assemble(form("symmetric", 150, 130));
  for (const std::string& way : {direct, gmres, own_ksp}) {
    const Solver solver(matrix, way + "-pc_fpm_tol 0.5", PC_FPM_PATH_TIGHTENED);
    EXPECT_PRED2(contains, info_during([&] { solver.solve(random_source(matrix)); }),
                 "tightening to single precision and a tolerance of 1e-05");
    expect_solves(solver, random_source(matrix));
  }
}

TEST(Failure, OneResonanceIsLeftToAcceleration) {
  for (const double gap : {1e-9, 1e-13}) {
    const Handle<Mat> matrix = assemble(form("neumann", 100, 80));
    check(MatShift(matrix, -gap));
    const double rtol = 1e-16 / gap;
    const Solver solver(matrix, text("-ksp_type fpm -ksp_rtol ", rtol));
    const Handle<Vec> b = point_source(matrix);
    Handle<Vec> x;
    EXPECT_PRED2(contains, info_during([&] { x = solver.solve(b); }), "accelerating");
    EXPECT_LT(residual(matrix, b, x), rtol);
  }
}

}  // namespace
}  // namespace fpm::test
