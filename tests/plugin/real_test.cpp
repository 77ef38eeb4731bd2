// On a real PETSc, the real forms of a complex system are recognized, and any other matrix is solved as it is.
#include "support/meshes.hpp"
#include "support/solving.hpp"

namespace fpm::test {
namespace {

class Real : public testing::Test {
  void SetUp() override {
    if (complex_petsc) GTEST_SKIP() << "This PETSc is complex";
  }
};

const std::string as_lu = "-ksp_type preonly -pc_type lu -pc_factor_mat_solver_type fpm ";
const std::string sweep = "-ksp_type gmres -ksp_rtol 1e-13 -pc_type sweep ";

enum class Blocks { plain, symmetric, swapped };
enum class Order { interleaved, stacked, stacked_by_rank };

// From the interleaved [a -b; b a]. Except by rank, the shares of the ranks are uneven and part some pairs.
Handle<Mat> rearranged(Mat matrix, Blocks blocks, Order order) {
  PetscInt size = 0, first = 0, end = 0;
  check(MatGetSize(matrix, &size, nullptr));
  check(MatGetOwnershipRange(matrix, &first, &end));
  const auto moved = [&](PetscInt row) { return row == 0 || row == size ? row : row + 7; };
  if (order != Order::stacked_by_rank) first = moved(first), end = moved(end);
  const PetscInt start = order == Order::stacked ? 0 : first, half = (order == Order::stacked ? size : end - first) / 2;
  const auto old_row = [&](PetscInt row) {
    return order == Order::interleaved ? row : start + 2 * ((row - start) % half) + (row - start) / half;
  };
  const std::vector<PetscInt> olds = joined(PETSC_COMM_WORLD, [&] {
    std::vector<PetscInt> own;
    for (PetscInt row = first; row < end; ++row) own.push_back(old_row(row));
    return own;
  }());
  std::vector<PetscInt> new_row(size);
  for (PetscInt row = 0; row < size; ++row) new_row[olds[row]] = row;

  Handle<Mat> result;
  check(MatCreateAIJ(PETSC_COMM_WORLD, end - first, end - first, size, size, 40, nullptr, 40, nullptr, result.put()));
  check(MatGetOwnershipRange(matrix, &first, &end));
  for (PetscInt row = first; row < end; ++row) {
    PetscInt count = 0;
    const PetscInt* columns = nullptr;
    const PetscScalar* values = nullptr;
    const double sign = blocks == Blocks::symmetric && row % 2 == 1 ? -1 : 1;
    check(MatGetRow(matrix, row, &count, &columns, &values));
    for (int k = 0; k < count; ++k)
      if (values[k] != 0.0)
        check(MatSetValue(result, new_row[row], new_row[blocks == Blocks::swapped ? columns[k] ^ 1 : columns[k]],
                          sign * values[k], INSERT_VALUES));
    check(MatRestoreRow(matrix, row, &count, &columns, &values));
  }
  check(MatAssemblyBegin(result, MAT_FINAL_ASSEMBLY));
  check(MatAssemblyEnd(result, MAT_FINAL_ASSEMBLY));
  return result;
}

void add_to_entry(Mat matrix, PetscInt row, PetscInt column, double value) {
  if (rank_in(PETSC_COMM_WORLD) == 0) check(MatSetValue(matrix, row, column, value, ADD_VALUES));
  check(MatAssemblyBegin(matrix, MAT_FINAL_ASSEMBLY));
  check(MatAssemblyEnd(matrix, MAT_FINAL_ASSEMBLY));
}

// Both directions, and a block. Returns the view.
std::string expect_all_calls(Mat matrix, const std::string& way) {
  SCOPED_TRACE(way);
  const Solver solver(matrix, way + " -pc_fpm_leaf_size 12");
  for (const bool transposed : {false, true}) expect_solves(solver, random_source(matrix), 1e-9, transposed);
  const Handle<Mat> b = random_block(matrix, 9), x = random_block(matrix, 9);
  check(KSPMatSolve(solver.ksp(), b, x));
  const Handle<Vec> source = vector_for(matrix), field = vector_for(matrix);
  for (const PetscInt j : {0, 7, 8}) {
    check(MatGetColumnVector(b, source, j));
    check(MatGetColumnVector(x, field, j));
    EXPECT_LT(residual(matrix, source, field), 1e-9) << j;
  }
  return solver.view();
}

TEST_F(Real, EachFormInEachOrderAndEachWay) {
  const Handle<Mat> given = assemble(form("convected", 31, 24));
  for (const auto& [blocks, name] : {std::pair{Blocks::plain, "[a -b; b a]"},
                                     {Blocks::symmetric, "[a -b; -b -a]"},
                                     {Blocks::swapped, "[-b a; a b]"}})
    for (const auto& [order, words] : {std::pair{Order::interleaved, "interleaved"},
                                       {Order::stacked, "stacked"},
                                       {Order::stacked_by_rank, "stacked"}}) {
      SCOPED_TRACE(text(name, ", order ", static_cast<int>(order)));
      const Handle<Mat> matrix = rearranged(given, blocks, order);
      for (const std::string& way : {direct, own_ksp, gmres, gmres + "-ksp_pc_side left", as_lu, sweep}) {
        const std::string view = expect_all_calls(matrix, way);
        for (const char* shown : {name, words, "31 x 24 nodes,"}) EXPECT_PRED2(contains, view, shown);
      }
    }
}

TEST_F(Real, ASymmetricSystemIsFactoredAsOneInEveryForm) {
  const Handle<Mat> given = assemble(elements({30, 25}));
  for (const Blocks blocks : {Blocks::plain, Blocks::symmetric, Blocks::swapped})
    EXPECT_PRED2(contains, expect_all_calls(rearranged(given, blocks, Order::stacked), own_ksp), "as symmetric");
}

// Codes put 1 on the diagonal of both rows, whatever the sign of the second row is elsewhere.
TEST_F(Real, DirichletRowsKeepTheSymmetricForm) {
  const Handle<Mat> matrix = rearranged(assemble(form("symmetric", 31, 24)), Blocks::symmetric, Order::interleaved);
  const PetscInt rows[] = {0, 1, 700, 701};
  check(MatZeroRows(matrix, 4, rows, 1, nullptr, nullptr));
  EXPECT_PRED2(contains, expect_all_calls(matrix, direct), "[a -b; -b -a]");
}

TEST_F(Real, AnyOtherMatrixIsSolvedAsItIs) {
  // The real parts of a problem without loss, on a grid with an odd and with an even number of nodes.
  for (const int nx : {31, 32}) {
    const Handle<Mat> pairs = assemble(form("closed_box", nx, 25));
    PetscInt first = 0, end = 0;
    Handle<IS> rows;
    Handle<Mat> matrix;
    check(MatGetOwnershipRange(pairs, &first, &end));
    check(ISCreateStride(PETSC_COMM_WORLD, (end - first) / 2, first, 2, rows.put()));
    check(MatCreateSubMatrix(pairs, rows, rows, MAT_INITIAL_MATRIX, matrix.put()));
    for (const std::string& way : {direct, own_ksp, gmres, gmres + "-ksp_pc_side left", as_lu})
      EXPECT_PRED2(contains, expect_all_calls(matrix, way), "real, solved as it is");
  }
}

TEST_F(Real, OneEntryEndsTheFormEvenWithAReusedPreconditioner) {
  for (const std::string& way : {direct, own_ksp, direct + "-ksp_reuse_preconditioner"}) {
    SCOPED_TRACE(way);
    const Handle<Mat> matrix = assemble(form("attenuation", 31, 24));
    const Solver solver(matrix, way);
    expect_solves(solver, random_source(matrix));
    EXPECT_PRED2(contains, solver.view(), "real form");
    add_to_entry(matrix, 801, 803, 1e-7);
    expect_solves(solver, random_source(matrix), 1e-11);
    EXPECT_PRED2(contains, solver.view(), "real, solved as it is");
  }
}

}  // namespace
}  // namespace fpm::test
