// PCFPMComputeResponse against whole solves by an independent solver.
#include <random>

#include "support/solids.hpp"
#include "support/solving.hpp"

namespace fpm::test {
namespace {

const std::string small_leaves = direct + "-pc_fpm_leaf_size 12 ";

// Columns with `entries` entries each, near each other, in the rows between two fractions of all. Their sizes differ.
Handle<Mat> sparse_columns(Mat a, int count, int entries, double from, double to, unsigned seed) {
  PetscInt own = 0, size = 0;
  check(MatGetLocalSize(a, &own, nullptr));
  check(MatGetSize(a, &size, nullptr));
  Handle<Mat> b;
  check(MatCreateAIJ(PETSC_COMM_WORLD, own, PETSC_DECIDE, size, count, 0, nullptr, 0, nullptr, b.put()));
  check(MatSetOption(b, MAT_NEW_NONZERO_ALLOCATION_ERR, PETSC_FALSE));
  std::mt19937 random(seed);
  std::uniform_real_distribution<double> uniform;
  for (int j = 0; j < count && rank_in(PETSC_COMM_WORLD) == 0; ++j) {
    const auto first = static_cast<PetscInt>(size * (from + (to - from) * uniform(random)));
    for (int k = 0; k < entries; ++k)
      check(MatSetValue(b, (first + 5 * k) % size, j, scalar_of(std::polar(1.0 + j % 3, 6 * uniform(random))),
                        ADD_VALUES));
  }
  check(MatAssemblyBegin(b, MAT_FINAL_ASSEMBLY));
  check(MatAssemblyEnd(b, MAT_FINAL_ASSEMBLY));
  return b;
}

Handle<Mat> transposed(Mat a) {
  Handle<Mat> result;
  check(MatTranspose(a, MAT_INITIAL_MATRIX, result.put()));
  return result;
}

Handle<Mat> response(const Solver& solver, Mat b, Mat c, double rtol) {
  Handle<Mat> r;
  check(PCFPMComputeResponse(solver.pc(), b, c, rtol, r.put()));
  return r;
}

double reported_error(const Solver& solver) {
  PetscReal error = -1;
  check(PCFPMGetResponseError(solver.pc(), &error));
  return error;
}

// The columns of C inv(A) B.
class Expected {
 public:
  Expected(Mat a, Mat b, Mat c) {
    const Solver solver(a, mumps);
    const Handle<Vec> source = vector_for(a);
    PetscInt count = 0;
    check(MatGetSize(b, nullptr, &count));
    for (PetscInt j = 0; j < count; ++j) {
      check(MatGetColumnVector(b, source, j));
      check(MatCreateVecs(c, nullptr, columns_.emplace_back().put()));
      check(MatMult(c, solver.solve(source), columns_.back()));
    }
  }

  double error_of(Mat r) const {
    double gaps = 0, sizes = 0;
    Handle<Vec> column;
    check(MatCreateVecs(r, nullptr, column.put()));
    for (std::size_t j = 0; j < columns_.size(); ++j) {
      PetscReal gap = 0, size = 0;
      check(MatGetColumnVector(r, column, static_cast<PetscInt>(j)));
      check(VecAXPY(column, -1, columns_[j]));
      check(VecNorm(column, NORM_2, &gap));
      check(VecNorm(columns_[j], NORM_2, &size));
      gaps += gap * gap;
      sizes += size * size;
    }
    return std::sqrt(gaps / sizes);
  }

 private:
  std::vector<Handle<Vec>> columns_;
};

// Expects the tree to have done the work, and its report to be honest.
void expect_response(const Solver& solver, Mat b, Mat c, const Expected& expected, double rtol) {
  const double error = expected.error_of(response(solver, b, c, rtol)), reported = reported_error(solver);
  EXPECT_LT(error, rtol);
  EXPECT_GT(reported, 0) << rtol;
  EXPECT_LT(error, 3 * reported + 1e-12) << rtol;
}

TEST(Response, MeetsEveryToleranceOnGridsAndMeshes) {
  Triplets drifting = elements({60, 40});
  for (auto& [row, column, value] : drifting.entries) value *= row < column ? 1.0 + 0.02 * std::sin(row) : 1;
  const Handle<Mat> matrices[] = {assemble(form("symmetric", 100, 60)), assemble(form("convected", 100, 60)),
                                  assemble_on_dmda(form("nine_point_scaled", 100, 60)),
                                  assemble(shuffled(elements({40, 30, 2}), 2)), assemble(drifting)};
  int number = 0;
  for (Mat a : matrices) {
    SCOPED_TRACE(number);
    // Fewer sources than receivers and the reverse, and some of both in one leaf.
    const Handle<Mat> b = sparse_columns(a, number % 2 == 0 ? 37 : 50, 3, 0.25, 0.35, 1);
    const Handle<Mat> c = transposed(sparse_columns(a, 41, 1 + number++, 0.3, 0.6, 2));
    const Expected expected(a, b, c);
    const Solver solver(a, small_leaves, PC_FPM_PATH_TIGHTENED);
    for (const double rtol : {1e-3, 1e-4, 1e-6, 1e-10}) expect_response(solver, b, c, expected, rtol);
  }
}

TEST(Response, GoesDownTheTreeOnlyForManyMoreReceiversThanSources) {
  for (const Handle<Mat>& a : {assemble(form("convected", 70, 50)), assemble(elements({24, 18, 2}))})
    for (const int sources : {8, 45}) {
      const Handle<Mat> b = sparse_columns(a, sources, 1, 0.2, 0.8, 1);
      const Handle<Mat> c = transposed(sparse_columns(a, 70, 1, 0.1, 0.9, 2));
      const Expected expected(a, b, c);
      for (const std::string options : {"", "-pc_fpm_leaf_solver ksp", "-pc_fpm_precision double -pc_fpm_tol 0"}) {
        SCOPED_TRACE(options);
        const Solver solver(a, small_leaves + options);
        const std::string info = info_during([&] { expect_response(solver, b, c, expected, 1e-3); });
        EXPECT_EQ(contains(info, "meet on their way up"), sources == 45);
      }
    }
}

TEST(Response, VisitsOnlyTheFrontsThatItNeeds) {
  const Handle<Mat> a = assemble(with_drift(with_constraints(grid_3d({16, 16, 16}))));
  const Handle<Mat> b = sparse_columns(a, 70, 2, 0.1, 0.12, 1), c = transposed(sparse_columns(a, 60, 3, 0.11, 0.14, 2));
  const Expected expected(a, b, c);
  const Solver solver(a, direct, PC_FPM_PATH_TIGHTENED);
  for (const double rtol : {1e-2, 1e-8}) expect_response(solver, b, c, expected, rtol);
  const PCFPMStatistics before = solver.statistics();
  EXPECT_EQ(before.merge, PC_FPM_MERGE_FRONTS);
  response(solver, b, c, 1e-8);
  const PCFPMStatistics between = solver.statistics();
  solver.solve(random_source(a));
  const PCFPMStatistics after = solver.statistics();
  const double whole_pass = (after.solve_flops - between.solve_flops) / (after.passes - between.passes);
  EXPECT_LT(between.solve_flops - before.solve_flops, 50 * whole_pass);
}

TEST(Response, TightensOnlyWhenItMust) {
  const Handle<Mat> a = assemble(form("symmetric", 100, 60)), b = sparse_columns(a, 30, 1, 0.25, 0.3, 1),
                    c = transposed(b);
  const Expected expected(a, b, c);
  const Solver solver(a, small_leaves);
  expect_response(solver, b, c, expected, 1e-3);
  EXPECT_FALSE(contains(solver.view(), "tightened"));

  const Solver loose(a, small_leaves + "-pc_fpm_tol 3e-4", PC_FPM_PATH_TIGHTENED);
  EXPECT_PRED2(contains, info_during([&] { expect_response(loose, b, c, expected, 4e-5); }), "more accurate factors");

  const Solver tight(a, small_leaves, PC_FPM_PATH_TIGHTENED);
  const std::string info = info_during([&] { expect_response(tight, b, c, expected, 5e-7); });
  EXPECT_PRED2(contains, info, "double precision and a tolerance of 5e-09");
  EXPECT_FALSE(contains(info, "a tolerance of 1e-10"));
}

TEST(Response, FollowsTheMatrixThroughLocalSetUpsAndReusedFactors) {
  const Handle<Mat> a = assemble(form("symmetric", 100, 60));
  const Handle<Mat> b = sparse_columns(a, 20, 2, 0.4, 0.6, 1), c = transposed(sparse_columns(a, 30, 2, 0.4, 0.6, 2));
  const Solver solver(a, small_leaves);
  for (int step = 0; step < 5; ++step) {
    if (step == 4) check(KSPSetReusePreconditioner(solver.ksp(), PETSC_TRUE));
    for (int part = 0; part < rows_per_unknown; ++part) {
      const PetscInt row = rows_per_unknown * (3020 + 15 * step) + part;
      check(MatSetValue(a, row, row, 0.2, ADD_VALUES));
    }
    check(MatAssemblyBegin(a, MAT_FINAL_ASSEMBLY));
    check(MatAssemblyEnd(a, MAT_FINAL_ASSEMBLY));
    expect_response(solver, b, c, Expected(a, b, c), 1e-3);
    if (step == 3) {
      EXPECT_PRED2(contains, solver.view(), "leaves factored again");
    }
  }
}

TEST(Response, TakesAnyFormOfSourcesAndAnyLeaves) {
  const Handle<Mat> a = assemble(form("convected", 60, 50)), b = sparse_columns(a, 19, 40, 0.2, 0.7, 1),
                    c = transposed(b);
  const Expected expected(a, b, c);
  Handle<Mat> dense, flipped, blocked;
  check(MatConvert(b, MATDENSE, MAT_INITIAL_MATRIX, dense.put()));
  check(MatCreateTranspose(b, flipped.put()));
  check(MatConvert(b, MATSHELL, MAT_INITIAL_MATRIX, blocked.put()));
  expect_response(Solver(a, small_leaves), dense, flipped, expected, 1e-3);
  expect_response(Solver(a, small_leaves + "-pc_fpm_leaf_solver ksp"), b, c, expected, 1e-3);

  const Solver plain(a, small_leaves), paper(a, direct + "-pc_fpm_transmission pml -pc_fpm_leaf_size 30");
  EXPECT_LT(expected.error_of(response(plain, blocked, c, 1e-10)), 1e-10);
  EXPECT_LT(expected.error_of(response(paper, b, c, 1e-10)), 1e-10);
  EXPECT_EQ(reported_error(plain), 0);
  EXPECT_EQ(reported_error(paper), 0);
}

TEST(Response, TakesHermitianTransposes) {
  const Handle<Mat> a = assemble(form("convected", 60, 50));
  const Solver solver(a, small_leaves);
  for (const auto& [sources, receivers] : {std::pair{8, 3}, {3, 8}, {20, 24}}) {
    const Handle<Mat> b = sparse_columns(a, sources, 2, 0.3, 0.7, 1),
                      modes = sparse_columns(a, receivers, 2, 0.3, 0.7, 2);
    Handle<Mat> c, b_by_rows, virtual_b, virtual_c;
    check(MatHermitianTranspose(modes, MAT_INITIAL_MATRIX, c.put()));
    check(MatHermitianTranspose(b, MAT_INITIAL_MATRIX, b_by_rows.put()));
    check(MatCreateHermitianTranspose(b_by_rows, virtual_b.put()));
    check(MatCreateHermitianTranspose(modes, virtual_c.put()));
    EXPECT_LT(Expected(a, b, c).error_of(response(solver, virtual_b, virtual_c, 1e-3)), 1e-3);
    EXPECT_EQ(reported_error(solver) > 0, sources == 20);
  }
}

// The field falls by e^-1 from each line to the next in the barrier.
TEST(Response, ATinyOneAcrossABarrierMeetsItsTolerance) {
  for (const int thickness : {10, 20, 35, 100}) {
    Problem problem = form("attenuation", 24, 130);
    problem.row = [=, plain = problem.row](int x, int y, int c) {
      if (y < 15 || y >= 15 + thickness) return plain(x, y, c);
      return Row{{x, y, 0, -5.1}, {x - 1, y, 0, 1}, {x + 1, y, 0, 1}, {x, y - 1, 0, 1}, {x, y + 1, 0, 1}};
    };
    const Handle<Mat> a = assemble(problem);
    for (const auto& [sources, receivers] : {std::pair{20, 20}, {2, 9}, {9, 2}}) {
      SCOPED_TRACE(text(thickness, " ", sources, " ", receivers));
      const double beyond = (16.0 + thickness) / 130;
      const Handle<Mat> b = sparse_columns(a, sources, 1, 0.09, 0.11, 1),
                        c = transposed(sparse_columns(a, receivers, 1, beyond, beyond + 0.02, 2));
      const Solver solver(a, small_leaves, thickness > 10 ? PC_FPM_PATH_LAST_RESORT : PC_FPM_PATH_TIGHTENED);
      EXPECT_LT(Expected(a, b, c).error_of(response(solver, b, c, 1e-4)), 1e-4);
      if (thickness == 100) expect_path(solver, PC_FPM_PATH_LAST_RESORT, "tiny");
    }
  }
}

TEST(Response, FewSourcesOrFewReceiversTakeWholeSolves) {
  const Handle<Mat> a = assemble(form("convected", 60, 50));
  const Solver solver(a, small_leaves);
  for (const auto& [sources, receivers] : {std::pair{1, 30}, {30, 2}, {20, 11}}) {
    const Handle<Mat> b = sparse_columns(a, sources, 2, 0.3, 0.7, 1),
                      c = transposed(sparse_columns(a, receivers, 2, 0.3, 0.7, 2));
    EXPECT_LT(Expected(a, b, c).error_of(response(solver, b, c, 1e-10)), 1e-10);
    EXPECT_FALSE(contains(solver.view(), "tightened"));
  }
}

TEST(Response, HugeTinyZeroAndNoSources) {
  const Handle<Mat> a = assemble(form("symmetric", 60, 50)), b = sparse_columns(a, 20, 1, 0.3, 0.7, 1),
                    c = transposed(b);
  const Solver solver(a, small_leaves);
  for (const double factor : {1e60, 1e-120}) {
    check(MatScale(b, factor));
    expect_response(solver, b, c, Expected(a, b, c), 1e-3);
  }
  check(MatZeroEntries(b));
  PetscReal norm = 1;
  check(MatNorm(response(solver, b, c, 1e-3), NORM_FROBENIUS, &norm));
  EXPECT_EQ(norm, 0);
  PetscInt rows = 0, cols = 1;
  check(MatGetSize(response(solver, sparse_columns(a, 0, 1, 0, 1, 1), c, 1e-3), &rows, &cols));
  EXPECT_EQ(std::pair(rows, cols), (std::pair<PetscInt, PetscInt>(20, 0)));
}

TEST(Response, ItsWorkArraysDoNotGrowWithTheSources) {
  const Handle<Mat> a = assemble(form("symmetric", 200, 100));
  std::vector<double> held;
  for (const int count : {64, 640}) {
    const Handle<Mat> b = sparse_columns(a, count, 1, 0.15, 0.16, 1), c = transposed(b);
    const double before = heap_bytes();
    const Solver solver(a, direct + "-pc_fpm_threads 1");  // what each of several keeps depends on the tasks it drew
    response(solver, b, c, 1e-3);
    EXPECT_GT(reported_error(solver), 0);
    held.push_back(reduced(PETSC_COMM_WORLD, heap_bytes() - before, MPI_SUM));
  }
  EXPECT_LT(held[1], 1.1 * held[0]);
}

TEST(Response, RefusesWhatItCannotUse) {
  const Handle<Mat> a = assemble(form("symmetric", 40, 30)), b = sparse_columns(a, 20, 1, 0.3, 0.7, 1),
                    c = transposed(b);
  const Solver solver(a, direct);
  expect_error([&] { reported_error(solver); }, "There is no response");
  expect_error([&] { response(solver, nullptr, c, 1e-3); }, "B is null");
  expect_error([&] { response(solver, c, c, 1e-3); },
               text("B has 20 rows, and the operator has ", rows_per_unknown * 1200));
  expect_error([&] { response(solver, b, b, 1e-3); }, "C has 20 columns");
  for (const double rtol : {0.0, -1.0, 1.0, std::nan("")})
    expect_error([&] { response(solver, b, c, rtol); }, "between 0 and 1");
  expect_error([&] { check(PCFPMComputeResponse(solver.pc(), b, c, 1e-3, nullptr)); }, "result is null");
  expect_error([&] { response(Solver(a, "-pc_type jacobi"), b, c, 1e-3); }, "not of type fpm");
  if (size_of(PETSC_COMM_WORLD) > 1) {
    const Handle<Mat> other = assemble_on_dmda(form("symmetric", 40, 30)),
                      alone = assemble(form("symmetric", 40, 30), PETSC_COMM_SELF);
    expect_error([&] { response(solver, other, c, 1e-3); }, "Distribute both alike");
    expect_error([&] { response(solver, alone, c, 1e-3); }, "communicator");
  }
  const Handle<Mat> bad = transposed(b);
  check(MatScale(bad, std::nan("")));
  expect_error([&] { response(solver, b, bad, 1e-3); }, "NaN");

  const Handle<Mat> singular = assemble(form("neumann", 40, 30));
  expect_error([&] { response(Solver(singular, direct, PC_FPM_PATH_LAST_RESORT), b, c, 1e-3); }, "singular");
}

}  // namespace
}  // namespace fpm::test
