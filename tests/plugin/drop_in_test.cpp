// Programs that work with -pc_type lu work in the same way with fpm.
#include "support/solving.hpp"

namespace fpm::test {
namespace {

constexpr int nx = 45, ny = 38;

const std::string krylov_methods[] = {"", "-ksp_pc_side right", "-ksp_type fgmres", "-ksp_type bcgs",
                                      "-ksp_type richardson"};

TEST(DropIn, UnderAKrylovMethodThePcGivesWhatLuGives) {
  const Handle<Mat> matrix = assemble(form("scaled_wildly", nx, ny));
  const Handle<Vec> b = point_source(matrix);
  for (const std::string& method : krylov_methods) {
    SCOPED_TRACE(method);
    const Solver solver(matrix, "-pc_type fpm -pc_fpm_leaf_size 12 " + method);
    for (int round = 0; round < 2; ++round) {
      EXPECT_LT(difference(solver.solve(b), Solver(matrix, refined_mumps).solve(b)), 1e-11);
      EXPECT_GT(solver.reason(), 0);
      EXPECT_EQ(solver.iterations(), 1);
      check(MatScale(matrix, 2));  // with no KSPSetOperators
    }
    EXPECT_PRED2(contains, solver.view(), "initial guess is zero");
  }
}

TEST(DropIn, AnotherPreconditioningMatrixTakesTheIterationsOfLu) {
  const Handle<Mat> matrix = assemble(form("symmetric", nx, ny)), damped = assemble(form("attenuation", nx, ny));
  const Solver solver(matrix, gmres + "-ksp_rtol 1e-9"), lu(matrix, mumps + "-ksp_type gmres -ksp_rtol 1e-9");
  for (KSP ksp : {solver.ksp(), lu.ksp()}) check(KSPSetOperators(ksp, matrix, damped));
  const Handle<Vec> b = point_source(matrix);
  EXPECT_LT(difference(solver.solve(b), lu.solve(b)), 1e-11);
  EXPECT_EQ(solver.iterations(), lu.iterations());
}

TEST(DropIn, AfterAnErrorInAMonitorThePcIsStillADirectSolver) {
  const Handle<Mat> matrix = assemble(form("symmetric", nx, ny));
  for (const std::string& method : krylov_methods) {
    const Solver solver(matrix, "-pc_type fpm -pc_fpm_leaf_size 12 " + method);
    const auto monitor = [](KSP, PetscInt, PetscReal, void*) -> PetscErrorCode {
      SETERRQ(PETSC_COMM_SELF, PETSC_ERR_USER, "Interrupted");
    };
    check(KSPMonitorSet(solver.ksp(), monitor, nullptr, nullptr));
    expect_error([&] { solver.solve(random_source(matrix)); }, "Interrupted");
    const Handle<Vec> b = random_source(matrix), x = vector_for(matrix);
    check(PCApply(solver.pc(), b, x));
    EXPECT_LT(residual(matrix, b, x), 1e-12) << method;
  }
}

Problem with_penalty(const std::string& name, double penalty, double shift) {
  Problem problem = form(name, nx, ny);
  problem.row = [=, plain = problem.row](int x, int y, int c) {
    Row row = plain(x, y, c);
    row.push_back({x, y, 0, y >= 20 && y < 24 && x >= 8 && x < 30 ? penalty : shift});
    return row;
  };
  return problem;
}

TEST(DropIn, PenaltiesHideNothingFromTheKspWithOldOrDampedFactors) {
  for (const double penalty : {1e10, 1e30})
    for (const std::string how : {"old", "damped", "sweep"})
      for (const bool transposed : {false, true}) {
        SCOPED_TRACE(text(penalty, " ", how, " ", transposed));
        const Handle<Mat> matrix = assemble(with_penalty("symmetric", penalty, 0.005)),
                          other = assemble(with_penalty(how == "damped" ? "attenuation" : "symmetric", penalty, 0));
        const Handle<Vec> exact = random_source(matrix), b = vector_for(matrix);
        check((transposed ? MatMultTranspose : MatMult)(matrix, exact, b));
        const Solver solver(other, text("-ksp_type fpm -ksp_rtol 1e-9 -pc_type ", how == "sweep" ? how : "fpm"));
        check(KSPSetUp(solver.ksp()));
        check(KSPSetReusePreconditioner(solver.ksp(), how == "old" ? PETSC_TRUE : PETSC_FALSE));
        check(KSPSetOperators(solver.ksp(), matrix, how == "damped" ? other : matrix));
        EXPECT_LT(difference(solver.solve(b, transposed), exact), 1e-6);
        EXPECT_GT(solver.reason(), 0);
      }
}

// On a real PETSc each part of the field has a constant of its own.
Handle<MatNullSpace> constants(Mat matrix) {
  std::vector<Handle<Vec>> basis;
  for (int part = 0; part < rows_per_unknown; ++part) {
    Vec vector = basis.emplace_back(vector_for(matrix));
    PetscInt first = 0, end = 0;
    check(VecGetOwnershipRange(vector, &first, &end));
    for (PetscInt row = first; row < end; ++row)
      check(VecSetValue(vector, row, row % rows_per_unknown == part ? 1 : 0, INSERT_VALUES));
    check(VecAssemblyBegin(vector));
    check(VecAssemblyEnd(vector));
    check(VecNormalize(vector, nullptr));
  }
  const std::vector<Vec> vectors(basis.begin(), basis.end());
  Handle<MatNullSpace> space;
  check(MatNullSpaceCreate(comm_of(matrix), PETSC_FALSE, rows_per_unknown, vectors.data(), space.put()));
  return space;
}

TEST(DropIn, AnAttachedNullSpaceIsLeftOutOfTheSolution) {
  const Handle<Mat> matrix = assemble(form("neumann", nx, ny));
  const Handle<MatNullSpace> space = constants(matrix);
  const Handle<Vec> exact = random_source(matrix), b = vector_for(matrix);
  check(MatSetNullSpace(matrix, space));
  check(MatNullSpaceRemove(space, exact));
  check(MatMult(matrix, exact, b));
  for (const std::string& way : {direct, own_ksp, gmres + "-ksp_rtol 1e-11", by_factor}) {
    const Solver solver(matrix, way + " -pc_fpm_leaf_size 12", PC_FPM_PATH_LAST_RESORT);
    EXPECT_LT(difference(solver.solve(b), exact), 1e-8) << way;
    EXPECT_GT(solver.reason(), 0) << way;
  }
}

TEST(DropIn, EmptyBlocks) {
  Handle<Mat> empty, lopsided;
  check(MatCreateSeqAIJ(PETSC_COMM_SELF, 0, 0, 1, nullptr, empty.put()));
  check(MatAssemblyBegin(empty, MAT_FINAL_ASSEMBLY));
  check(MatAssemblyEnd(empty, MAT_FINAL_ASSEMBLY));
  for (const std::string& way : {direct, own_ksp, gmres, by_factor}) {
    const Solver solver(empty, way);
    solver.solve(vector_for(empty));
    EXPECT_GT(solver.reason(), 0) << way;
    EXPECT_PRED2(contains, solver.view(), "fpm");
  }

  const Handle<Mat> matrix = assemble(form("symmetric", nx, ny));
  Handle<IS> rows;
  const PetscInt own = rank_in(PETSC_COMM_WORLD) == 0 ? rows_per_unknown * nx * ny : 0;
  check(ISCreateStride(PETSC_COMM_WORLD, own, 0, 1, rows.put()));
  check(MatCreateSubMatrix(matrix, rows, rows, MAT_INITIAL_MATRIX, lopsided.put()));
  EXPECT_EQ(expect_solves(lopsided, "-pc_type bjacobi -sub_pc_type fpm"), 1);
}

TEST(DropIn, SellMatrices) {
  const Handle<Mat> matrix = assemble(form("convected", nx, ny));
  const Handle<Vec> b = random_source(matrix), exact = Solver(matrix, refined_mumps).solve(b);
  Handle<Mat> sell;
  check(MatConvert(matrix, MATSELL, MAT_INITIAL_MATRIX, sell.put()));
  for (const std::string& way : {direct, own_ksp + "-pc_type fpm", gmres, by_factor}) {
    const Handle<Vec> x = Solver(sell, way).solve(b);
    EXPECT_LT(residual(matrix, b, x), 1e-10) << way;
    EXPECT_LT(difference(x, exact), 1e-8) << way;
  }
}

}  // namespace
}  // namespace fpm::test
