// Bad input gives a failure reason or an error on every rank, and the solver goes on working afterwards.
#include <petscdmda.h>

#include <limits>

#include "support/solving.hpp"

namespace fpm::test {
namespace {

const std::string as_lu = "-ksp_type preonly -pc_type lu -pc_factor_mat_solver_type fpm ";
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

void expect_failure_then_recovery(const Problem& bad, const std::string& way) {
  SCOPED_TRACE(way);
  const Handle<Mat> matrix = assemble(bad);
  const Solver solver(matrix, way);
  for (int repeat = 0; repeat < 2; ++repeat) {
    solver.solve(random_source(matrix));
    EXPECT_EQ(solver.reason(), KSP_DIVERGED_PC_FAILED);
  }
  check(MatCopy(assemble(form("symmetric", bad.nx, bad.ny)), matrix, SAME_NONZERO_PATTERN));
  check(KSPSetOperators(solver.ksp(), matrix, matrix));
  expect_solves(solver, random_source(matrix));
}

void expect_refusal(Mat matrix, const std::string& options, const std::string& words) {
  SCOPED_TRACE(options);
  expect_error([&] { Solver(matrix, options).solve(vector_for(matrix)); }, words);
}

TEST(Failure, EntriesThatAreNotFinite) {
  for (const double value : {not_a_number, std::numeric_limits<double>::infinity()}) {
    const Problem bad = with_row(form("symmetric", 70, 60), [=](Row& row) { row[2].value = value; });
    for (const std::string& way : {direct, gmres, own_ksp, as_lu, sweep}) expect_failure_then_recovery(bad, way);
    expect_refusal(assemble(bad), direct + "-ksp_error_if_not_converged", "Row 4030 of the matrix holds NaN or Inf");
  }
}

TEST(Failure, SingularMatrices) {
  const Problem zero_row = with_row(form("symmetric", 70, 60), [](Row& row) {
    for (Term& term : row) term.value = 0;
  });
  for (const std::string& way : {direct, gmres, own_ksp, as_lu}) {
    expect_failure_then_recovery(zero_row, way);
    expect_failure_then_recovery(form("neumann", 70, 60), way);
    expect_failure_then_recovery(form("neumann", 9, 7), way);
  }
  expect_failure_then_recovery(zero_row, sweep);
  const Handle<Mat> matrix = assemble(form("neumann", 70, 60));
  expect_error([&] { Solver(matrix, own_ksp + "-ksp_error_if_not_converged").solve(random_source(matrix)); },
               "singular");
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
    const Solver solver(matrix, way + "-pc_fpm_tol 0.5");
    EXPECT_PRED2(contains, info_during([&] { solver.solve(random_source(matrix)); }),
                 "tightening to single precision and a tolerance of 1e-05");
    expect_solves(solver, random_source(matrix));
  }
}

TEST(Failure, SinglePrecisionIsGivenUpOnlyVeryNearAResonance) {
  for (const auto& [gap, remedy] : {std::pair{1e-9, "accelerating"}, {1e-13, "tightening to double precision"}}) {
    const Handle<Mat> matrix = assemble(form("neumann", 100, 80));
    check(MatShift(matrix, -gap));
    const double rtol = 1e-16 / gap;
    const Solver solver(matrix, text("-ksp_type fpm -ksp_rtol ", rtol));
    const Handle<Vec> b = point_source(matrix);
    Handle<Vec> x;
    EXPECT_PRED2(contains, info_during([&] { x = solver.solve(b); }), remedy);
    EXPECT_LT(residual(matrix, b, x), rtol);
  }
}

Handle<Mat> laplacian_3d() {
  constexpr int n = 16;
  Problem cube{n * n * n, 1, 1, false, false, [](int row, int, int) {
                 Row terms{{row, 0, 0, -7}};
                 for (const int step : {1, n, n * n})
                   for (const int d : {-1, 1})
                     if (row / step % n + d >= 0 && row / step % n + d < n) terms.push_back({row + d * step, 0, 0, 1});
                 return terms;
               }};
  return assemble(cube);
}

TEST(Refusal, ThreeDimensionsAndPatternsThatAreNoGrid) {
  const Problem scattered{
      1000,  1,     1,
      false, false, [](int row, int, int) { return Row{{row, 0, 0, 4}, {(row * row * 7 + 3) % 1000, 0, 0, 1}}; }};
  Handle<DM> dmda;
  Handle<Mat> on_dmda;
  check(DMDACreate3d(PETSC_COMM_WORLD, DM_BOUNDARY_NONE, DM_BOUNDARY_NONE, DM_BOUNDARY_NONE, DMDA_STENCIL_STAR, 6, 6, 6,
                     PETSC_DECIDE, PETSC_DECIDE, PETSC_DECIDE, 1, 1, nullptr, nullptr, nullptr, dmda.put()));
  check(DMSetUp(dmda));
  check(DMCreateMatrix(dmda, on_dmda.put()));
  for (const std::string& way : {direct, sweep}) {
    expect_refusal(on_dmda, way, "3D grid of 6 x 6 x 6");
    expect_refusal(laplacian_3d(), way, "For a 3D grid or an unstructured mesh use -pc_type lu");
    expect_refusal(assemble(scattered), way, "no stencil on a 2D grid");
  }
  const Problem one_far = with_row(form("symmetric", 300, 200), [](Row& row) { row.push_back({150, 100, 0, 1}); });
  expect_refusal(assemble_on_dmda(one_far), direct, "-pc_type lu");
}

TEST(Refusal, MatricesWithoutEntries) {
  Handle<Mat> shell, nest;
  check(MatCreateShell(PETSC_COMM_WORLD, PETSC_DECIDE, PETSC_DECIDE, 400, 400, nullptr, shell.put()));
  Mat blocks[] = {shell};
  check(MatCreateNest(PETSC_COMM_WORLD, 1, nullptr, 1, nullptr, blocks, nest.put()));
  for (const std::string& way : {direct, sweep}) {
    expect_refusal(shell, way, "type shell does not give its entries");
    expect_refusal(nest, way, "block of type shell does not give its entries");
  }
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
