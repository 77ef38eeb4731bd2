// The call patterns of real codes.
#include <petscdm.h>

#include <deque>

#include "support/solving.hpp"

namespace fpm::test {
namespace {

// A zero column, point sources and a few dense ones, in storage with a padded leading dimension.
Handle<Mat> block_of_sources(Mat matrix, int columns) {
  PetscInt own = 0;
  Handle<Mat> block;
  check(MatGetLocalSize(matrix, &own, nullptr));
  check(MatCreate(comm_of(matrix), block.put()));
  check(MatSetSizes(block, own, PETSC_DECIDE, PETSC_DETERMINE, columns));
  check(MatSetType(block, MATDENSE));
  check(MatDenseSetLDA(block, own + 3));
  check(MatSetUp(block));
  check(MatAssemblyBegin(block, MAT_FINAL_ASSEMBLY));
  check(MatAssemblyEnd(block, MAT_FINAL_ASSEMBLY));
  for (int j = 1; j < columns; ++j) {
    Vec column = nullptr;
    check(MatDenseGetColumnVecWrite(block, j, &column));
    check(VecCopy(j % 3 != 2 || j < 4 ? point_source(matrix, 0.9 * j / columns) : random_source(matrix, j), column));
    check(VecScale(column, std::pow(1e3, j - 5)));
    check(MatDenseRestoreColumnVecWrite(block, j, &column));
  }
  return block;
}

void expect_block_solves(Mat matrix, const std::function<PetscErrorCode(Mat, Mat)>& solve) {
  constexpr int columns = 11;
  const Handle<Mat> b = block_of_sources(matrix, columns), x = block_of_sources(matrix, columns);
  check(solve(b, x));
  const Solver reference(matrix, mumps);
  const Handle<Vec> source = vector_for(matrix), field = vector_for(matrix);
  for (int j = 1; j < columns; ++j) {
    check(MatGetColumnVector(b, source, j));
    check(MatGetColumnVector(x, field, j));
    EXPECT_LT(residual(matrix, source, field), 1e-10) << j;
    EXPECT_LT(difference(field, reference.solve(source)), 1e-8) << j;
  }
  double norm = 1;
  check(MatGetColumnVector(x, field, 0));
  check(VecNorm(field, NORM_2, &norm));
  EXPECT_EQ(norm, 0);
}

TEST(Calls, BlocksOfRightHandSides) {
  for (const char* name : {"symmetric", "convected", "fourth_order"}) {
    const Handle<Mat> matrix = assemble(form(name, 100, 70));
    for (const std::string& way : {direct, own_ksp, gmres, by_factor, own_ksp + "-ksp_matsolve_batch_size 3"}) {
      SCOPED_TRACE(text(name, " ", way));
      const Solver solver(matrix, way);
      expect_block_solves(matrix, [&](Mat b, Mat x) { return KSPMatSolve(solver.ksp(), b, x); });
      EXPECT_GT(solver.reason(), 0);
    }
  }
}

TEST(Calls, ABlockSharesItsPasses) {
  const Handle<Mat> matrix = assemble(form("symmetric", 100, 70));
  const Solver solver(matrix, direct);
  const int before = event_count("FPMSourceUp");
  expect_block_solves(matrix, [&](Mat b, Mat x) { return PCMatApply(solver.pc(), b, x); });
  EXPECT_LE(event_count("FPMSourceUp") - before, 10);  // two groups of columns; one by one would take over 30
}

TEST(Calls, TransposesUseTheSameFactors) {
  for (const char* name : {"scaled_by_speed", "convected", "bloch"})
    for (const std::string& way : {direct, gmres, own_ksp, by_factor}) {
      const Handle<Mat> matrix = assemble(form(name, 100, 70));
      const Solver solver(matrix, way);
      expect_solves(solver, random_source(matrix));
      const int before = event_count("FPMLeaves");
      EXPECT_LE(expect_solves(solver, random_source(matrix), 1e-10, true), 4) << name << way;
      EXPECT_EQ(event_count("FPMLeaves"), before);
    }
}

TEST(Calls, NewValuesReuseThePlan) {
  for (const std::string& way : {direct, own_ksp, by_factor}) {
    const Handle<Mat> matrix = assemble(form("symmetric", 100, 70));
    const Solver solver(matrix, way);
    expect_solves(solver, random_source(matrix));
    check(MatShift(matrix, 0.1));
    EXPECT_PRED2(contains, info_during([&] {
                   check(KSPSetOperators(solver.ksp(), matrix, matrix)), check(KSPSetUp(solver.ksp()));
                 }),
                 "Reusing the plan");
    EXPECT_LE(expect_solves(solver, random_source(matrix)), 4);
  }
}

TEST(Calls, StoredZerosThatFillInChangeTheStencil) {
  const Handle<Mat> matrix = assemble(form("nine_point", 70, 50)), nine = assemble(form("nine_point", 70, 50));
  check(MatZeroEntries(matrix));
  check(MatAXPY(matrix, 1, assemble(form("symmetric", 70, 50)), SUBSET_NONZERO_PATTERN));
  const Solver solver(matrix, own_ksp);
  expect_solves(solver, random_source(matrix));
  EXPECT_PRED2(contains, solver.view(), "stencil: 5 points");
  check(MatCopy(nine, matrix, SAME_NONZERO_PATTERN));
  EXPECT_LE(expect_solves(solver, random_source(matrix)), 4);
  EXPECT_PRED2(contains, solver.view(), "stencil: 9 points");
}

TEST(Calls, ReadingOptionsAgainDoesNotRefactorButASetterDoes) {
  const Handle<Mat> matrix = assemble(form("symmetric", 100, 70));
  const Solver solver(matrix, own_ksp + "-pc_fpm_leaf_size 20 -pc_fpm_tol 1e-6 -pc_fpm_grid 100,70");
  expect_solves(solver, random_source(matrix));
  const int before = event_count("FPMLeaves");
  check(KSPSetFromOptions(solver.ksp()));
  expect_solves(solver, point_source(matrix));
  EXPECT_EQ(event_count("FPMLeaves"), before);

  check(PCFPMSetLeafSize(solver.pc(), 10));
  expect_solves(solver, point_source(matrix));
  EXPECT_PRED2(contains, solver.view(), "leaves: 10 x 7");
}

TEST(Calls, AReusedPreconditionerServesAChangedMatrix) {
  for (const std::string& way : {gmres, own_ksp}) {
    const Handle<Mat> matrix = assemble(form("symmetric", 100, 70));
    const Solver solver(matrix, way + "-ksp_reuse_preconditioner");
    expect_solves(solver, random_source(matrix));
    const int before = event_count("FPMLeaves");
    check(MatShift(matrix, 0.01));
    check(KSPSetOperators(solver.ksp(), matrix, matrix));
    EXPECT_GT(expect_solves(solver, random_source(matrix)), 5);
    EXPECT_EQ(event_count("FPMLeaves"), before);
  }
}

TEST(Calls, ADirectSolveAnswersForTheCurrentMatrixEvenWhenReused) {
  const Handle<Mat> matrix = assemble(form("symmetric", 100, 70));
  const Solver solver(matrix, direct + "-ksp_reuse_preconditioner");
  for (const double shift : {0.0, 1e-5, 0.1}) {
    check(MatShift(matrix, shift));
    expect_solves(solver, random_source(matrix));
  }
}

TEST(Calls, TheKspTakesAnotherPreconditioningMatrixOrPc) {
  const Handle<Mat> matrix = assemble(form("symmetric", 100, 70)), damped = assemble(form("attenuation", 100, 70));
  const Solver solver(matrix, own_ksp);
  check(KSPSetOperators(solver.ksp(), matrix, damped));
  expect_solves(solver, random_source(matrix));
  expect_block_solves(matrix, [&](Mat b, Mat x) { return KSPMatSolve(solver.ksp(), b, x); });
  expect_solves(matrix, own_ksp + "-pc_type sweep");
}

TEST(Calls, TheKspHasMonitorsGuessesAndReasons) {
  const Handle<Mat> matrix = assemble(form("symmetric", 150, 130));
  const Handle<Vec> b = point_source(matrix);
  const Solver solver(matrix, "-ksp_type fpm -ksp_rtol 1e-7");
  int calls = 0;
  const auto monitor = [](KSP ksp, PetscInt, PetscReal norm, void* count) {
    Vec x = nullptr, source = nullptr;
    Mat operand = nullptr;
    PetscCall(KSPBuildSolution(ksp, nullptr, &x));
    PetscCall(KSPGetRhs(ksp, &source));
    PetscCall(KSPGetOperators(ksp, &operand, nullptr));
    EXPECT_NEAR(norm, residual(operand, source, x), 1e-13);
    ++*static_cast<int*>(count);
    return PETSC_SUCCESS;
  };
  check(KSPMonitorSet(solver.ksp(), monitor, &calls, nullptr));
  const Handle<Vec> x = solver.solve(b);
  EXPECT_EQ(solver.reason(), KSP_CONVERGED_RTOL);
  EXPECT_EQ(calls, solver.iterations() + 1);

  const auto solve_to = [&](double rtol, PetscInt max_it) {
    check(KSPSetTolerances(solver.ksp(), rtol, PETSC_DEFAULT, PETSC_DEFAULT, max_it));
    check(KSPSolve(solver.ksp(), b, x));
    return solver.reason();
  };
  check(KSPSetInitialGuessNonzero(solver.ksp(), PETSC_TRUE));
  EXPECT_EQ(solve_to(1e-7, 100), KSP_CONVERGED_RTOL);
  EXPECT_EQ(solver.iterations(), 0);
  EXPECT_EQ(solve_to(1e-25, 100), KSP_DIVERGED_BREAKDOWN);
  EXPECT_LT(residual(matrix, b, x), 1e-13);
  check(KSPSetInitialGuessNonzero(solver.ksp(), PETSC_FALSE));
  EXPECT_EQ(solve_to(1e-12, 1), KSP_DIVERGED_ITS);
}

TEST(Calls, WithoutANormTheKspStopsWhereADirectSolveWould) {
  const Handle<Mat> matrix = assemble(form("convected", 100, 70));
  const std::string unchecked = "-ksp_type fpm -ksp_norm_type none ";
  const Solver solver(matrix, unchecked), limited(matrix, unchecked + "-ksp_max_it 1");
  EXPECT_LE(expect_solves(solver, random_source(matrix), 1e-12), 5);
  EXPECT_EQ(solver.reason(), KSP_CONVERGED_ITS);
  expect_block_solves(matrix, [&](Mat b, Mat x) { return KSPMatSolve(solver.ksp(), b, x); });
  EXPECT_EQ(solver.reason(), KSP_CONVERGED_ITS);
  EXPECT_EQ(expect_solves(limited, random_source(matrix), 1e-2), 1);
  EXPECT_EQ(expect_solves(matrix, unchecked + "-ksp_max_it 30 -pc_type sweep"), 30);
}

TEST(Calls, AFactorMatrixOutlivesChangesToItsMatrix) {
  const Handle<Mat> matrix = assemble_on_dmda(form("symmetric", 100, 70)),
                    original = assemble_on_dmda(form("symmetric", 100, 70));
  for (const char* type : {"lu", "cholesky"}) {
    check(MatCopy(original, matrix, SAME_NONZERO_PATTERN));
    check(MatSetOption(matrix, MAT_SYMMETRIC, PETSC_TRUE));
    const Solver solver(matrix, text(by_factor, "-pc_fpm_leaf_size 25 -pc_type ", type));
    expect_solves(solver, random_source(matrix));
    EXPECT_PRED2(contains, solver.view(), "leaves: 4 x 3");
    Mat factor = nullptr;
    check(PCFactorGetMatrix(solver.pc(), &factor));
    check(MatShift(matrix, 1));
    const Handle<Vec> b = random_source(matrix), x = vector_for(matrix);
    check(MatSolve(factor, b, x));
    EXPECT_LT(residual(original, b, x), 1e-11);
    expect_block_solves(original, [&](Mat sources, Mat fields) { return MatMatSolve(factor, sources, fields); });
  }
}

TEST(Calls, SubCommunicators) {
  MPI_Comm half = MPI_COMM_NULL;
  const int colour = rank_in(PETSC_COMM_WORLD) % 2;
  check_mpi(MPI_Comm_split(PETSC_COMM_WORLD, colour, 0, &half));
  expect_solves(assemble(form(colour ? "nine_point" : "scaled_by_pml", 90 + 10 * colour, 70), half), direct);
  check_mpi(MPI_Comm_free(&half));
}

TEST(Calls, TwentySolversAtOnce) {
  std::deque<Solver> solvers;
  for (int i = 0; i < 20; ++i) {
    solvers.emplace_back(assemble(helmholtz(50 + i, 48, rough_medium(i))), text(own_ksp, "-pc_fpm_leaf_size ", 8 + i));
    check(KSPSetUp(solvers.back().ksp()));
  }
  for (const Solver& solver : solvers) {
    Mat matrix = nullptr;
    check(KSPGetOperators(solver.ksp(), &matrix, nullptr));
    expect_solves(solver, random_source(matrix));
  }
}

TEST(Calls, InsideBlockJacobi) {
  const std::string outer =
      "-ksp_type gmres -ksp_gmres_restart 300 -ksp_pc_side right -ksp_rtol 1e-11 -pc_type bjacobi -sub_pc_type ";
  const Handle<Mat> matrix = assemble_on_dmda(form("attenuation", 90, 60));
  EXPECT_NEAR(expect_solves(matrix, outer + "fpm"), expect_solves(matrix, outer + "lu"), 1);
  // Here the blocks end in the middle of a line.
  const Handle<Mat> ragged = assemble(form("attenuation", 91, 61));
  EXPECT_NEAR(expect_solves(ragged, outer + "fpm"), expect_solves(ragged, outer + "lu"), 1);
}

TEST(Calls, InsideFieldSplit) {
  Problem two = form("attenuation", 60, 50);
  two.components = 2;
  two.row = [one = two.row](int x, int y, int c) {
    Row row = one(x, y, 0);
    for (Term& term : row) term.c = c;
    row.push_back({x, y, 1 - c, 0.003});
    return row;
  };
  const Handle<Mat> matrix = assemble_on_dmda(two, 1);
  check(MatSetDM(matrix, nullptr));
  const std::string split =
      complex_petsc ? "-pc_fieldsplit_block_size 2 "
                    : "-pc_fieldsplit_block_size 4 -pc_fieldsplit_0_fields 0,1 -pc_fieldsplit_1_fields 2,3 ";
  EXPECT_LT(
      expect_solves(matrix, "-ksp_type gmres -ksp_pc_side right -ksp_rtol 1e-11 -pc_type fieldsplit " + split +
                                "-fieldsplit_0_pc_type fpm -fieldsplit_1_ksp_type fpm -fieldsplit_1_ksp_rtol 1e-12"),
      15);
}

TEST(Memory, DoesNotGrowOverAThousandCycles) {
  const Handle<Mat> matrix = assemble(form("scaled_by_pml", 40, 30));
  const Handle<Vec> b = random_source(matrix);
  const std::string ways[] = {direct, gmres, own_ksp, by_factor, "-ksp_type gmres -ksp_rtol 1e-12 -pc_type sweep"};
  double after_warm_up = 0;
  for (int cycle = 0; cycle < 1050; ++cycle) {
    if (cycle == 50) after_warm_up = heap_bytes();
    const Solver solver(matrix, ways[cycle % 5] + " -pc_fpm_leaf_size 16");
    ASSERT_LT(residual(matrix, b, solver.solve(b)), 1e-10);
  }
  EXPECT_LT(heap_bytes() - after_warm_up, 100e3);
}

}  // namespace
}  // namespace fpm::test
