// The matrices of real codes, with default options and no DM.
#include <petscdmda.h>

#include "support/solving.hpp"

namespace fpm::test {
namespace {

class Forms : public testing::TestWithParam<std::string> {};

TEST_P(Forms, SolvesWithDefaultsAndSoDoesItsTranspose) {
  const Handle<Mat> matrix = assemble(form(GetParam(), 128, 64));
  const Solver solver(matrix, direct);
  expect_solves(solver, random_source(matrix), 1e-9);
  expect_solves(solver, point_source(matrix), 1e-9, true);
  EXPECT_PRED2(contains, solver.view(), "grid: 128 x 64 nodes");
  EXPECT_FALSE(contains(solver.view(), "tightened"));
}

INSTANTIATE_TEST_SUITE_P(, Forms, testing::ValuesIn(form_names()), [](const auto& test) { return test.param; });

std::string view_after_solving(Mat matrix, const std::string& options = "") {
  const Solver solver(matrix, direct + options);
  expect_solves(solver, random_source(matrix), 1e-9);
  return solver.view();
}

TEST(Matrices, ScaledRowsAreSymmetrized) {
  for (const char* name : {"scaled_by_pml", "scaled_by_speed", "scaled_wildly", "density", "nine_point_scaled", "yee"})
    EXPECT_PRED2(contains, view_after_solving(assemble(form(name, 50, 40))), "factored as symmetric") << name;
}

TEST(Matrices, AFalseSymmetryFlagChangesNothing) {
  const Handle<Mat> matrix = assemble(form("convected", 70, 50));
  check(MatSetOption(matrix, MAT_SYMMETRIC, PETSC_TRUE));
  const Solver solver(matrix, own_ksp);
  const Handle<Vec> b = random_source(matrix);
  EXPECT_LT(residual(matrix, b, solver.solve(b)), 1e-10);
  EXPECT_PRED2(contains, solver.view(), "factored as general");
}

// Boundary values times the penalty dwarf the rest of the residual, and must not end refinement early.
TEST(Matrices, PenaltyRowsDoNotHideTheInterior) {
  const Handle<Mat> matrix = assemble(form("penalty", 90, 70));
  const Handle<Vec> wanted = random_source(matrix), b = vector_for(matrix);
  check(MatMult(matrix, wanted, b));
  EXPECT_LT(difference(Solver(matrix, direct).solve(b), wanted), 1e-10);
}

TEST(Matrices, BadLeavesAreRedoneWithPivoting) {
  for (const char* name : {"resonant_interiors", "zero_diagonals"})
    EXPECT_PRED2(contains, view_after_solving(assemble(form(name, 128, 96)), "-pc_fpm_leaf_size 32"), " 0 by KSP");
}

// Two fields whose equations are swapped, so that no entry on the diagonal can be a pivot.
TEST(Matrices, AKspIsTheLastResort) {
  const Problem scalar = form("symmetric", 64, 64);
  const Problem swapped{64, 64, 2, false, false, [=](int x, int y, int c) {
                          Row row = scalar.row(x, y, 0);
                          for (Term& term : row) term.c = 1 - c;
                          return row;
                        }};
  EXPECT_PRED2(contains, view_after_solving(assemble(swapped), "-pc_fpm_leaf_size 32"), " 4 by KSP");
}

TEST(Matrices, WideStencilsAndSystemsAreNative) {
  for (const char* name : {"eighth_order", "yee"})
    EXPECT_PRED2(contains, view_after_solving(assemble(form(name, 70, 70))), " 0 by KSP");
}

TEST(Matrices, BlockAndSymmetricStorage) {
  for (const char* type : {MATBAIJ, MATSBAIJ}) {
    const Handle<Mat> matrix = assemble(form("symmetric", 70, 50));
    declare_symmetric(matrix);
    Handle<Mat> converted;
    check(MatConvert(matrix, type, MAT_INITIAL_MATRIX, converted.put()));
    for (const std::string& way : {direct, own_ksp}) expect_solves(converted, way);
  }
  const Handle<Mat> system = assemble_on_dmda(form("yee", 50, 40));
  Handle<Mat> blocks;
  check(MatSetBlockSize(system, 3));
  check(MatConvert(system, MATBAIJ, MAT_INITIAL_MATRIX, blocks.put()));
  expect_solves(blocks, direct + "-pc_fpm_grid 50,40");
}

TEST(Grids, AreInferredWithEitherAxisFastest) {
  for (const auto& [nx, ny] : {std::pair{6, 6}, {90, 17}, {17, 90}, {53, 59}})
    for (const char* name : {"symmetric", "nine_point", "bloch"})
      EXPECT_PRED2(contains, view_after_solving(assemble(form(name, nx, ny))),
                   text(nx, " x ", ny, " nodes, inferred from the sparsity pattern"));
  EXPECT_PRED2(contains, view_after_solving(assemble(form("yee", 30, 20))), "3 components, interleaved");
  EXPECT_PRED2(contains, view_after_solving(assemble(form("yee_field_after_field", 30, 20))),
               "3 components, field after field");
}

TEST(Grids, MayStartAndEndInTheMiddleOfALine) {
  for (const char* name : {"symmetric", "scaled_wildly", "nine_point", "fourth_order", "yee"})
    for (const PetscInt skipped : {0, 41}) {
      SCOPED_TRACE(text(name, " from row ", skipped));
      const Handle<Mat> whole = assemble(form(name, 71, 60));
      PetscInt size = 0, first = 0, end = 0;
      check(MatGetSize(whole, &size, nullptr));
      check(MatGetOwnershipRange(whole, &first, &end));
      first = std::max(first, skipped);
      Handle<IS> rows;
      Handle<Mat> block;
      check(ISCreateStride(PETSC_COMM_WORLD, std::min(end, size - 53) - first, first, 1, rows.put()));
      check(MatCreateSubMatrix(whole, rows, rows, MAT_INITIAL_MATRIX, block.put()));
      expect_solves(block, direct, 1e-9);
    }
}

TEST(Grids, ComeFromADmOrFromTheUser) {
  const Handle<Mat> matrix = assemble_on_dmda(form("symmetric", 90, 60), size_of(PETSC_COMM_WORLD));
  EXPECT_PRED2(contains, view_after_solving(matrix), "from the DMDA of the matrix");

  DM borrowed = nullptr;
  check(MatGetDM(matrix, &borrowed));
  const auto dmda = Handle<DM>::share(borrowed);
  check(MatSetDM(matrix, nullptr));
  EXPECT_PRED2(contains, view_after_solving(matrix, "-pc_fpm_grid 90,60"), "90 x 60 nodes, given by the user");

  const Solver with_dm(matrix, direct), with_setter(matrix, direct);
  check(PCSetDM(with_dm.pc(), dmda));
  check(PCFPMSetDMDA(with_setter.pc(), dmda));
  for (const Solver* solver : {&with_dm, &with_setter}) expect_solves(*solver, random_source(matrix));
  EXPECT_PRED2(contains, with_dm.view(), "from the DMDA of the KSP");
  EXPECT_PRED2(contains, with_setter.view(), "from the DMDA given by the user");
}

TEST(Grids, ADmThatDoesNotMatchIsNoticed) {
  for (const auto& [nx, ny] : {std::pair{60, 90}, {45, 30}}) {
    const Handle<Mat> matrix = assemble(form("symmetric", 90, 60)), other = assemble_on_dmda(form("symmetric", nx, ny));
    DM wrong = nullptr;
    check(MatGetDM(other, &wrong));
    check(MatSetDM(matrix, wrong));
    EXPECT_PRED2(contains, view_after_solving(matrix),
                 "90 x 60 nodes, inferred from the sparsity pattern; the DMDA of the matrix does not match");
    const Solver solver(matrix, direct);
    check(PCFPMSetDMDA(solver.pc(), wrong));
    expect_error([&] { check(KSPSetUp(solver.ksp())); }, "DMDA does not match");
  }
}

}  // namespace
}  // namespace fpm::test
