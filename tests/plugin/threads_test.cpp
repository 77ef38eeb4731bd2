// The number of threads changes no bit of any result.
#include "support/solids.hpp"
#include "support/solving.hpp"

namespace fpm::test {
namespace {

using Values = std::vector<PetscScalar>;

void append(Vec vector, Values& values) {
  PetscInt own = 0;
  const PetscScalar* entries = nullptr;
  check(VecGetLocalSize(vector, &own));
  check(VecGetArrayRead(vector, &entries));
  values.insert(values.end(), entries, entries + own);
  check(VecRestoreArrayRead(vector, &entries));
}

void append(Mat dense, Values& values) {
  PetscInt columns = 0;
  check(MatGetSize(dense, nullptr, &columns));
  for (PetscInt j = 0; j < columns; ++j) {
    Vec column = nullptr;
    check(MatDenseGetColumnVecRead(dense, j, &column));
    append(column, values);
    check(MatDenseRestoreColumnVecRead(dense, j, &column));
  }
}

void solve(const Solver& solver, Mat matrix, bool transposed, Values& values) {
  const Handle<Vec> b = random_source(matrix), x = solver.solve(b, transposed);
  EXPECT_LT(residual(matrix, b, x, transposed), 1e-10);
  append(x, values);
}

// `work` uses a solver with a copy of the matrix, and appends what it finds.
template <class Work>
void expect_same_bits(Mat original, const std::string& options, PCFPMMerge merge, const Work& work) {
  Values alone;
  double flops = 0;
  for (const int threads : {1, 2, 3, 8}) {
    Handle<Mat> matrix;
    check(MatDuplicate(original, MAT_COPY_VALUES, matrix.put()));
    const Solver solver(matrix, own_ksp + options + " -pc_fpm_threads " + std::to_string(threads));
    Values values;
    work(solver, matrix, values);
    const PCFPMStatistics statistics = solver.statistics();
    if (threads == 1) alone = values, flops = statistics.setup_flops;
    EXPECT_TRUE(values == alone) << threads << " threads";
    EXPECT_NEAR(statistics.setup_flops, flops, 1e-3 * flops);
    EXPECT_EQ(statistics.threads, threads);
    EXPECT_EQ(statistics.merge, merge);
  }
}

void expect_same_bits(Mat original, const std::string& options = "", PCFPMMerge merge = PC_FPM_MERGE_MAPS) {
  expect_same_bits(original, options, merge, [](const Solver& solver, Mat matrix, Values& values) {
    for (const bool transposed : {false, true}) solve(solver, matrix, transposed, values);
  });
}

TEST(SameBits, Grids) {
  expect_same_bits(assemble(helmholtz(240, 130, rough_medium(1))), "-pc_fpm_leaf_size 10");
  expect_same_bits(assemble(form("convected", 130, 100)));
}

// Uncompressed maps are large enough for threads to share their products.
TEST(SameBits, LargeMaps) { expect_same_bits(assemble(helmholtz(230, 220, rough_medium(2))), "-pc_fpm_tol 0"); }

TEST(SameBits, Meshes) {
  expect_same_bits(assemble(shuffled(elements({70, 50, 2, true, true}), 1)));
  expect_same_bits(assemble(with_dense_rows(with_drift(elements({110, 90})), 2)), "-pc_fpm_leaf_size 12");
}

TEST(SameBits, LeavesByKsp) {
  expect_same_bits(assemble(helmholtz(60, 50, rough_medium(3))), "-pc_fpm_leaf_solver ksp");
}

TEST(SameBits, Fronts) {
  expect_same_bits(assemble(with_constraints(tetrahedra({19, 19, 19}, 5))), "", PC_FPM_MERGE_FRONTS);
}

// A column for each of some evenly spaced rows.
Handle<Mat> unit_columns(Mat matrix, PetscInt count) {
  PetscInt rows = 0, first = 0, end = 0;
  check(MatGetSize(matrix, &rows, nullptr));
  check(MatGetOwnershipRange(matrix, &first, &end));
  Handle<Mat> units;
  check(MatCreateAIJ(PETSC_COMM_WORLD, end - first, PETSC_DECIDE, rows, count, 1, nullptr, 1, nullptr, units.put()));
  for (PetscInt j = 0; j < count; ++j)
    if (const PetscInt row = j * (rows / count); first <= row && row < end)
      check(MatSetValue(units, row, j, 1, INSERT_VALUES));
  check(MatAssemblyBegin(units, MAT_FINAL_ASSEMBLY));
  check(MatAssemblyEnd(units, MAT_FINAL_ASSEMBLY));
  return units;
}

// Of one unknown. Both rows of a real form change, so that it stays that of a complex matrix.
void add_to_diagonal(Mat matrix, double place) {
  PetscInt rows = 0, first = 0, end = 0;
  check(MatGetSize(matrix, &rows, nullptr));
  check(MatGetOwnershipRange(matrix, &first, &end));
  const auto unknown = static_cast<PetscInt>(place * static_cast<double>(rows) / rows_per_unknown);
  for (PetscInt row = first; row < end; ++row)
    if (row / rows_per_unknown == unknown) check(MatSetValue(matrix, row, row, 0.01, ADD_VALUES));
  check(MatAssemblyBegin(matrix, MAT_FINAL_ASSEMBLY));
  check(MatAssemblyEnd(matrix, MAT_FINAL_ASSEMBLY));
}

void solve_block_respond_and_update(const Solver& solver, Mat matrix, Values& values) {
  const Handle<Mat> block = random_block(matrix, 9), fields = random_block(matrix, 9),
                    sources = unit_columns(matrix, 40);
  check(KSPMatSolve(solver.ksp(), block, fields));
  append(fields, values);
  Handle<Mat> receivers, response;
  check(MatTranspose(sources, MAT_INITIAL_MATRIX, receivers.put()));
  check(PCFPMComputeResponse(solver.pc(), sources, receivers, 1e-2, response.put()));
  append(response, values);
  PetscReal error = 0;
  check(PCFPMGetResponseError(solver.pc(), &error));
  EXPECT_GT(error, 0);  // whole solves report none
  for (const double place : {0.3, 0.6}) {
    add_to_diagonal(matrix, place);
    solve(solver, matrix, false, values);
  }
  EXPECT_EQ(solver.statistics().local_setups, 1);
}

TEST(SameBits, BlocksResponsesAndLocalSetUps) {
  expect_same_bits(assemble(cube(17)), "", PC_FPM_MERGE_FRONTS, solve_block_respond_and_update);
  expect_same_bits(assemble(elements({120, 100})), "-pc_fpm_leaf_size 12", PC_FPM_MERGE_MAPS,
                   solve_block_respond_and_update);
}

}  // namespace
}  // namespace fpm::test
