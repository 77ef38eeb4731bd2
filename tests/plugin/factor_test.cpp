// A factor matrix of fpm answers the calls that programs make to one of MUMPS.
#include <cstdio>

#include "support/solving.hpp"

namespace fpm::test {
namespace {

constexpr int nx = 40, ny = 30;
constexpr PCFPMPath last_resort = PC_FPM_PATH_LAST_RESORT;
const std::string small_leaves = " -pc_fpm_leaf_size 12 ";

Mat factored(const Solver& solver) {
  Mat factor = solver.factor();
  check(KSPSetUp(solver.ksp()));
  return factor;
}

void expect_columns_solved(Mat matrix, Mat b, Mat x) {
  PetscInt count = 0;
  check(MatGetSize(x, nullptr, &count));
  const Handle<Vec> source = vector_for(matrix), field = vector_for(matrix);
  const Solver reference(matrix, mumps);
  for (PetscInt j = 0; j < count; ++j) {
    check(MatGetColumnVector(b, source, j));
    check(MatGetColumnVector(x, field, j));
    EXPECT_LT(residual(matrix, source, field), 1e-11) << j;
    EXPECT_LT(difference(field, reference.solve(source)), 1e-8) << j;
  }
}

TEST(Factor, SolutionsMayOverwriteTheirSources) {
  const Handle<Mat> matrix = assemble(form("convected", nx, ny)), b = random_block(matrix, 11),
                    x = random_block(matrix, 11);
  const Solver solver(matrix, by_factor + small_leaves);
  check(MatCopy(b, x, SAME_NONZERO_PATTERN));
  check(MatMatSolve(factored(solver), x, x));
  expect_columns_solved(matrix, b, x);
}

TEST(Factor, SparseRightHandSides) {
  constexpr PetscInt count = 10, size = rows_per_unknown * nx * ny;
  const Handle<Mat> matrix = assemble(form("convected", nx, ny)), b = random_block(matrix, count),
                    x = random_block(matrix, count);
  Handle<Mat> by_rows, flipped, by_columns;
  const bool first = rank_in(PETSC_COMM_WORLD) == 0;  // holds all of them, as MUMPS asks
  check(MatCreateAIJ(PETSC_COMM_WORLD, first ? count : 0, first ? size : 0, count, size, 1, nullptr, 1, nullptr,
                     by_rows.put()));
  check(MatZeroEntries(b));
  for (PetscInt j = 0; j < count && first; ++j) {
    check(MatSetValue(by_rows, j, 101 * j + 90, scalar_of({1, 2}), INSERT_VALUES));
    check(MatSetValue(b, 101 * j + 90, j, scalar_of({1, 2}), INSERT_VALUES));
  }
  for (Mat filled : {by_rows.get(), b.get()}) {
    check(MatAssemblyBegin(filled, MAT_FINAL_ASSEMBLY));
    check(MatAssemblyEnd(filled, MAT_FINAL_ASSEMBLY));
  }
  check(MatCreateTranspose(by_rows, flipped.put()));
  check(MatTranspose(by_rows, MAT_INITIAL_MATRIX, by_columns.put()));
  const Solver solver(matrix, by_factor + small_leaves);
  for (const auto& [solve, sources] : {std::pair{&MatMatSolve, flipped.get()},
                                       {&MatMatSolve, by_columns.get()},
                                       {&MatMatTransposeSolve, by_rows.get()}}) {
    check(MatSetRandom(x, nullptr));
    check(solve(factored(solver), sources, x));
    expect_columns_solved(matrix, b, x);
  }
}

TEST(Factor, MatGetInfoCountsTheFactors) {
  const Handle<Mat> matrix = assemble(form("symmetric", nx, ny));
  const Solver solver(matrix, by_factor + small_leaves);
  MatInfo own{}, all{};
  check(MatGetInfo(factored(solver), MAT_LOCAL, &own));
  check(MatGetInfo(solver.factor(), MAT_GLOBAL_SUM, &all));
  EXPECT_EQ(reduced(PETSC_COMM_WORLD, own.nz_used, MPI_SUM), all.nz_used);
  EXPECT_NEAR(8 * all.nz_used, solver.statistics().factor_bytes, 32);
  EXPECT_GT(all.nz_used, 3 * nx * ny);
  EXPECT_GT(all.memory, 8 * all.nz_used);
}

#if defined(PETSC_HAVE_MUMPS)
PetscInt infog(Mat factor, PetscInt index) {
  PetscInt value = -1;
  check(MatMumpsGetInfog(factor, index, &value));
  return value;
}

Problem with_unused_unknown() {
  Problem problem = form("symmetric", nx, ny);
  problem.row = [plain = problem.row](int x, int y, int c) {
    Row row = plain(x, y, c);
    for (Term& term : row)
      if ((x == 20 && y == 9) || (term.x == 20 && term.y == 9)) term.value = 0;
    return row;
  };
  return problem;
}

TEST(Factor, MumpsControlsAreKeptAndResultsAreTrueOrRefused) {
  // PETSc keeps the prefix of a factor's options in the matrix, so two solvers must not share one.
  const Handle<Mat> matrix = assemble(form("symmetric", nx, ny)), twin = assemble(form("symmetric", nx, ny));
  const Solver solver(matrix, by_factor + small_leaves), lu(twin, mumps);
  Mat factor = solver.factor();
  PetscInt room = 0;
  PetscReal threshold = 0, usual = 0, flops = 0;
  check(MatMumpsSetIcntl(factor, 14, 80));
  check(MatMumpsSetIcntl(factor, 24, 1));
  expect_solves(solver, random_source(matrix));
  check(MatMumpsGetIcntl(factor, 14, &room));
  check(MatMumpsGetCntl(factor, 1, &threshold));
  check(MatMumpsGetCntl(factored(lu), 1, &usual));
  check(MatMumpsGetRinfog(factor, 3, &flops));
  EXPECT_EQ(room, 80);
  EXPECT_EQ(threshold, usual);
  EXPECT_EQ(flops, solver.statistics().setup_flops);
  EXPECT_EQ(infog(factor, 1), 0);
  EXPECT_EQ(infog(factor, 28), 0);
  EXPECT_GE(infog(factor, 22), 1);
  expect_error([&] { infog(factor, 7); }, "INFOG(7) has no value");

  for (const Problem& bad : {with_unused_unknown(), form("neumann", nx, ny)})
    EXPECT_LT(infog(factored(Solver(assemble(bad), by_factor)), 1), 0);
}

TEST(Factor, NullPivots) {
  for (const Problem& problem : {with_unused_unknown(), form("neumann", nx, ny)}) {
    const Handle<Mat> matrix = assemble(problem);
    const Handle<Vec> b = vector_for(matrix);
    check(MatMult(matrix, random_source(matrix), b));
    const Solver solver(matrix, by_factor + "-mat_mumps_icntl_24 1 -mat_mumps_cntl_3 1e-10", last_resort);
    EXPECT_LT(residual(matrix, b, solver.solve(b)), 1e-10);
    EXPECT_EQ(infog(solver.factor(), 28), rows_per_unknown);
  }
}

TEST(Factor, TheDeterminantCanBeReadOnOneRank) {
  const Handle<Mat> matrix = assemble(form("convected", nx, ny));
  std::vector<double> logarithms;
  for (const std::string& way : {mumps, by_factor}) {
    const Solver solver(matrix, way, last_resort);
    check(MatMumpsSetIcntl(solver.factor(), 33, 1));
    expect_solves(solver, random_source(matrix), 1e-9);
    if (rank_in(PETSC_COMM_WORLD) != 0) continue;
    PetscReal real = 0, imaginary = 0;
    check(MatMumpsGetRinfog(solver.factor(), 12, &real));
    check(MatMumpsGetRinfog(solver.factor(), 13, &imaginary));
    logarithms.push_back(std::log2(std::hypot(real, imaginary)) + static_cast<double>(infog(solver.factor(), 34)));
  }
  EXPECT_TRUE(logarithms.empty() || std::abs(logarithms[0] - logarithms[1]) < 1e-8);
}

// The Schur complement S is the inverse of a block of the inverse: a load S x on the port gives x there.
TEST(Factor, ASchurComplement) {
  constexpr PetscInt size = rows_per_unknown * nx * ny, count = 12;
  const Handle<Mat> matrix = assemble(form("convected", nx, ny), PETSC_COMM_SELF);
  const Solver solver(matrix, by_factor, last_resort);
  Handle<IS> port;
  check(ISCreateStride(PETSC_COMM_SELF, count, size / 2, 1, port.put()));
  check(MatFactorSetSchurIS(solver.factor(), port));
  for (int round = 0; round < 2; ++round) {
    check(MatShift(matrix, 0.01));
    check(PCSetUp(solver.pc()));
    Handle<Mat> complement;
    check(MatFactorCreateSchurComplement(solver.factor(), complement.put(), nullptr));
    const Handle<Vec> x = random_source(complement), load = vector_for(complement), b = vector_for(matrix),
                      back = vector_for(complement);
    check(MatMult(complement, x, load));
    check(VecISCopy(b, port, SCATTER_FORWARD, load));
    check(VecISCopy(Solver(matrix, refined_mumps).solve(b), port, SCATTER_REVERSE, back));
    EXPECT_LT(difference(back, x), 1e-9);
    check(MatFactorSolveSchurComplement(solver.factor(), load, back));
    EXPECT_LT(difference(back, x), 1e-9);
    expect_solves(solver, random_source(matrix), 1e-9);
    expect_path(solver, last_resort, "Schur complement");
  }
}

// The eigenvalues of a closed box are known.
TEST(Factor, Inertia) {
  const auto box = [](double shift) {
    return Problem{
        nx, ny, 1, false, false, [=](int x, int y, int) {
          return Row{{x, y, 0, shift}, {x - 1, y, 0, 1}, {x + 1, y, 0, 1}, {x, y - 1, 0, 1}, {x, y + 1, 0, 1}};
        }};
  };
  const Handle<Mat> matrix = assemble(box(3.1));
  check(MatSetOption(matrix, MAT_SYMMETRIC, PETSC_TRUE));
  const Solver solver(matrix, by_factor + "-pc_type cholesky", last_resort);
  PetscInt negative = -1, zero = -1, positive = -1;
  if (complex_petsc)
    return expect_error([&] { check(MatGetInertia(factored(solver), &negative, &zero, &positive)); }, "real PETSc");
  for (const double shift : {3.1, 2.6}) {
    check(PCSetUp(solver.pc()));
    check(MatGetInertia(solver.factor(), &negative, &zero, &positive));
    PetscInt expected = 0;
    for (int i = 1; i <= nx; ++i)
      for (int j = 1; j <= ny; ++j)
        expected += shift + 2 * std::cos(i * M_PI / (nx + 1)) + 2 * std::cos(j * M_PI / (ny + 1)) < 0 ? 1 : 0;
    EXPECT_EQ(negative, 2 * expected);
    EXPECT_EQ(zero, 0);
    EXPECT_EQ(positive, 2 * (nx * ny - expected));
    expect_solves(solver, random_source(matrix), 1e-9);
    check(MatShift(matrix, -0.5));
  }
  EXPECT_EQ(solver.statistics().setups, 3) << "The second shift needs no set-up by the method";
}

// These run in a process of their own, with -fpm_replace mumps,made_up.
class Replace : public testing::Test {
  void SetUp() override {
    PetscBool given = PETSC_FALSE;
    check(PetscOptionsHasName(nullptr, nullptr, "-fpm_replace", &given));
    if (!given) GTEST_SKIP() << "This needs -fpm_replace";
  }
};

const std::string independent = refined + "-pc_type redundant -redundant_pc_factor_mat_solver_type petsc";

std::string standard_error_during(const std::function<void()>& work) {
  char* buffer = nullptr;
  std::size_t size = 0;
  FILE* const original = std::exchange(PETSC_STDERR, open_memstream(&buffer, &size));
  work();
  std::fclose(std::exchange(PETSC_STDERR, original));
  const std::vector<char> all = joined(PETSC_COMM_WORLD, std::vector<char>(buffer, buffer + size));
  std::free(buffer);
  return {all.begin(), all.end()};
}

TEST_F(Replace, TheMethodAnswersForANamedSolver) {
  const Handle<Mat> matrix = assemble(form("attenuation", nx, ny));
  const Handle<Vec> b = random_source(matrix), exact = Solver(matrix, independent).solve(b);
  for (const std::string name : {"mumps", "made_up"})
    for (const char* leaves : {"auto", "ksp"}) {  // the second uses MUMPS itself
      const Solver solver(
          matrix, text(by_factor, small_leaves, "-pc_fpm_leaf_solver ", leaves, " -pc_factor_mat_solver_type ", name));
      const Handle<Vec> x = solver.solve(b);
      EXPECT_LT(residual(matrix, b, x), 1e-12);
      EXPECT_LT(difference(x, exact), 1e-9);
      expect_path(solver, PC_FPM_PATH_PLAIN);
      check(PCFactorSetMatSolverType(solver.pc(), name.c_str()));  // as programs do before each solve
    }
}

TEST_F(Replace, TheLastResortIsStillMumpsAndIsAnnouncedOnce) {
  const Handle<Mat> matrix = assemble(form("attenuation", nx, ny));
  const Handle<Vec> b = random_source(matrix);
  const auto printed = [&](const std::string& options) {
    return standard_error_during([&] {
      const Solver solver(matrix, mumps + "-mat_mumps_icntl_33 1 " + options);
      EXPECT_LT(residual(matrix, b, solver.solve(b)), 1e-10);
      expect_path(solver, last_resort, "determinant");
      EXPECT_GT(infog(solver.factor(), 34), 0);
    });
  };
  EXPECT_EQ(printed("-pc_fpm_warn false"), "");
  const std::string first = printed("");
  EXPECT_PRED2(contains, first, "using MUMPS");
  EXPECT_EQ(std::count(first.begin(), first.end(), '\n'), 1);
  EXPECT_EQ(printed(""), "");
}
#endif

}  // namespace
}  // namespace fpm::test
