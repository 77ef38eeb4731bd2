// Ill-conditioned and badly scaled systems are solved as well as a pivoting LU solves them, and singular ones are not.
#include <random>

#include "support/solving.hpp"

namespace fpm::test {
namespace {

const std::string default_gmres = "-pc_type fpm ";
constexpr int nx = 45, ny = 38;

using Wide = std::complex<long double>;

std::vector<Wide> whole(Vec vector) {
  const PetscScalar* values = nullptr;
  PetscInt own = 0;
  check(VecGetLocalSize(vector, &own));
  check(VecGetArrayRead(vector, &values));
  const std::vector<PetscScalar> all = joined(comm_of(vector), std::vector<PetscScalar>(values, values + own));
  check(VecRestoreArrayRead(vector, &values));
  return {all.begin(), all.end()};
}

// Sets r = b - A x in extended precision, and returns the largest |r_i| / (|A| |x| + |b|)_i.
double wide_residual(Mat matrix, const std::vector<Wide>& b, const std::vector<Wide>& x, Vec r) {
  PetscInt first = 0, end = 0, count = 0;
  const PetscInt* columns = nullptr;
  const PetscScalar* values = nullptr;
  double worst = 0;
  check(MatGetOwnershipRange(matrix, &first, &end));
  for (PetscInt row = first; row < end; ++row) {
    Wide sum = b[row];
    long double terms = std::abs(sum);
    check(MatGetRow(matrix, row, &count, &columns, &values));
    for (int k = 0; k < count; ++k) {
      sum -= Wide(values[k]) * x[columns[k]];
      terms += std::abs(Wide(values[k]) * x[columns[k]]);
    }
    check(MatRestoreRow(matrix, row, &count, &columns, &values));
    check(VecSetValue(r, row, scalar_of(Complex(sum)), INSERT_VALUES));
    if (terms != 0 && !(std::abs(sum) <= worst * terms)) worst = static_cast<double>(std::abs(sum) / terms);
  }
  check(VecAssemblyBegin(r));
  check(VecAssemblyEnd(r));
  return reduced(comm_of(matrix), std::isnan(worst) ? 1 : worst, MPI_MAX);
}

double backward_error(Mat matrix, Vec b, Vec x, bool transposed = false) {
  Handle<Mat> applied = Handle<Mat>::share(matrix);
  if (transposed) check(MatTranspose(matrix, MAT_INITIAL_MATRIX, applied.put()));
  return wide_residual(applied, whole(b), whole(x), vector_for(matrix));
}

// A pivoting LU, refined in extended precision.
Handle<Vec> exact_solution(Mat matrix, Vec b) {
  const Solver lu(matrix, mumps);
  const std::vector<Wide> source = whole(b);
  std::vector<Wide> x(source.size());
  Handle<Vec> r = vector_for(matrix), rounded = vector_for(matrix);
  for (int step = 0; step < 5; ++step) {
    wide_residual(matrix, source, x, r);
    const Handle<Vec> correction = lu.solve(r);
    const std::vector<Wide> more = whole(correction);
    std::transform(x.begin(), x.end(), more.begin(), x.begin(), std::plus<>());
    check(VecAXPY(rounded, 1, correction));
  }
  return rounded;
}

// Powers of two, which change no digit, over so many decades. They are constant on runs of rows.
Handle<Vec> random_scales(Mat matrix, double decades, int run, std::mt19937& random) {
  PetscInt size = 0, first = 0, end = 0;
  check(MatGetSize(matrix, &size, nullptr));
  check(MatGetOwnershipRange(matrix, &first, &end));
  Handle<Vec> scales = vector_for(matrix);
  double scale = 1;
  for (PetscInt row = 0; row < size; ++row) {
    if (row % run == 0) scale = std::exp2(std::round((random() % 1001 / 1000.0 - 0.5) * decades * std::log2(10)));
    if (first <= row && row < end) check(VecSetValue(scales, row, scale, INSERT_VALUES));
  }
  check(VecAssemblyBegin(scales));
  check(VecAssemblyEnd(scales));
  return scales;
}

// A KSP that cannot meet its tolerance for rounding errors must still deliver its best answer.
void expect_success(const Solver& solver) {
  if (has_type(solver.ksp(), KSPFPM) && solver.reason() == KSP_DIVERGED_BREAKDOWN) return;
  EXPECT_GT(solver.reason(), 0) << KSPConvergedReasons[solver.reason()];
}

TEST(Conditioning, TheErrorIsThatOfAPivotingLu) {
  std::mt19937 random(13);
  for (const double condition : {1e3, 1e6, 1e8, 1e10, 1e11, 1e12, 1e13})
    for (const double decades : {0, 8, 20, 40}) {
      const int i = 1 + static_cast<int>(random() % 8), j = 1 + static_cast<int>(random() % 8);
      const Handle<Mat> matrix = assemble(near_resonance(nx, ny, condition, i, j));
      // A right-hand side that is made from a solution all but hides the resonance.
      const Handle<Vec> b = random_source(matrix, random() % 100);
      if (random() % 2 == 0) check(MatMult(matrix, random_source(matrix), b));
      const Handle<Vec> exact = exact_solution(matrix, b);
      const double lu_error = difference(Solver(matrix, mumps).solve(b), exact);

      const Handle<Vec> scales = random_scales(matrix, decades, random() % 2 == 0 ? 2 : 400, random);
      check(MatDiagonalScale(matrix, scales, nullptr));
      check(VecPointwiseMult(b, b, scales));
      Handle<Mat> transpose;
      check(MatTranspose(matrix, MAT_INITIAL_MATRIX, transpose.put()));
      for (const std::string& way :
           {direct, by_factor, own_ksp + "-ksp_rtol 1e-16", default_gmres + "-ksp_rtol 1e-15"}) {
        const bool transposed = random() % 3 == 0;
        SCOPED_TRACE(text("condition ", condition, ", decades ", decades, ", transposed ", transposed, ", ", way));
        const Solver solver(transposed ? transpose : matrix, way + " -pc_fpm_leaf_size 12",
                            condition > 1e8 ? PC_FPM_PATH_LAST_RESORT : PC_FPM_PATH_ACCELERATED);
        EXPECT_LT(difference(solver.solve(b, transposed), exact), 30 * lu_error);
        expect_success(solver);
      }
    }
}

TEST(Conditioning, EachRowHasASmallBackwardError) {
  std::mt19937 random(40);
  for (const char* name : {"symmetric", "convected", "nine_point"})
    for (const auto& [row_decades, column_decades] : {std::pair{0, 0}, {40, 0}, {0, 40}, {12, 12}}) {
      SCOPED_TRACE(text(name, ", decades ", row_decades, " and ", column_decades));
      const Handle<Mat> matrix = assemble(form(name, nx, ny));
      check(MatDiagonalScale(matrix, random_scales(matrix, row_decades, 2, random),
                             random_scales(matrix, column_decades, 400, random)));
      const Solver solver(matrix, direct + "-pc_fpm_leaf_size 12");
      const Handle<Vec> b = random_source(matrix);
      for (const bool transposed : {false, true}) {
        EXPECT_LT(backward_error(matrix, b, solver.solve(b, transposed), transposed), 1e-12) << transposed;
        EXPECT_GT(solver.reason(), 0);
      }
    }
}

bool in_wall(int x, int y) { return y >= 20 && y < 24 && x >= 8 && x < 30; }

// A wall held by a penalty on the diagonal, or by that times a mass matrix, which couples its nodes.
Problem with_wall(const std::string& name, double penalty, bool coupled) {
  Problem problem = form(name, nx, ny);
  problem.row = [=, plain = problem.row](int x, int y, int c) {
    Row row = plain(x, y, c);
    if (!in_wall(x, y)) return row;
    row.push_back({x, y, 0, penalty});
    for (const int d : {-1, 1})
      if (coupled && in_wall(x + d, y)) row.push_back({x + d, y, 0, penalty / 4});
    return row;
  };
  return problem;
}

TEST(Conditioning, PenaltiesLeaveASmallTrueResidual) {
  for (const char* name : {"scaled_by_pml", "convected"})
    for (const double penalty : {1e8, 1e30})
      for (const bool coupled : {false, true})
        for (const std::string& way : {direct, own_ksp, default_gmres + "-ksp_rtol 1e-11"}) {
          SCOPED_TRACE(text(name, " ", penalty, " ", coupled, " ", way));
          const Handle<Mat> matrix = assemble(with_wall(name, penalty, coupled));
          const Solver solver(matrix, way + " -pc_fpm_leaf_size 12");
          for (const bool transposed : {false, true}) {
            const PetscInt iterations = expect_solves(solver, point_source(matrix, 0.3), 1e-10, transposed);
            EXPECT_LE(iterations, coupled ? 20 : 4);
          }
          EXPECT_FALSE(contains(solver.view(), "tightened"));
        }
}

// Values on the wall make b so large there that its norm says nothing of the other rows.
TEST(Conditioning, HugeRowsDoNotHideTheOthers) {
  for (const double penalty : {1e8, 1e30})
    for (const bool coupled : {false, true}) {
      const Handle<Mat> matrix = assemble(with_wall("symmetric", penalty, coupled));
      const Handle<Vec> exact = random_source(matrix), b = vector_for(matrix);
      check(MatMult(matrix, exact, b));
      for (const std::string& way : {direct, own_ksp, default_gmres}) {
        SCOPED_TRACE(text(penalty, " ", coupled, " ", way));
        const Solver solver(matrix, way + " -ksp_rtol 1e-9 -pc_fpm_leaf_size 12");
        EXPECT_LT(difference(solver.solve(b), exact), 1e-6);
        EXPECT_GT(solver.reason(), 0);
      }
    }
}

TEST(Conditioning, InverseIterationConvergesWithAShiftAlmostAtTheEigenvalue) {
  const Handle<Mat> matrix = assemble(near_resonance(nx, ny, 1e14, 3, 4));
  const Solver solver(matrix, direct + "-pc_fpm_leaf_size 12", PC_FPM_PATH_LAST_RESORT);
  Handle<Vec> mode = random_source(matrix);
  for (int step = 0; step < 3; ++step) {
    mode = solver.solve(mode);
    ASSERT_GT(solver.reason(), 0);
    check(VecNormalize(mode, nullptr));
  }
  const Handle<Vec> image = vector_for(matrix);
  double norm = 1;
  check(MatMult(matrix, mode, image));
  check(VecNorm(image, NORM_2, &norm));
  EXPECT_NEAR(norm, 8e-14, 1e-14);
}

// Half of all modes are gradients, whose eigenvalue is the squared frequency, in every leaf and block as well.
TEST(Conditioning, CurlCurlAtLowFrequency) {
  for (const double k : {1e-3, 2e-4, 1e-5, 1e-6}) {
    const Complex diagonal = 2.0 - k * k * Complex(1, 0.01);
    const Handle<Mat> matrix = assemble({nx, ny, 2, false, false, [=](int x, int y, int c) {
                                           const int dx = c, dy = 1 - c;  // across the edge
                                           return Row{{x, y, c, diagonal},
                                                      {x + dx, y + dy, c, -1},
                                                      {x - dx, y - dy, c, -1},
                                                      {x, y, 1 - c, -1},
                                                      {x + dy, y + dx, 1 - c, 1},
                                                      {x - dx, y - dy, 1 - c, 1},
                                                      {x + dy - dx, y + dx - dy, 1 - c, -1}};
                                         }});
    const Handle<Vec> b = point_source(matrix), exact = exact_solution(matrix, b);
    const double lu_error = difference(Solver(matrix, mumps).solve(b), exact);
    for (const std::string& way : {direct, default_gmres + "-ksp_rtol 1e-12"}) {
      SCOPED_TRACE(text(k, " ", way));
      const Solver solver(matrix, way + " -pc_fpm_leaf_size 16", PC_FPM_PATH_LAST_RESORT);
      EXPECT_LT(difference(solver.solve(b), exact), 30 * lu_error);
      EXPECT_GT(solver.reason(), 0);
      if (k > 1e-4) continue;
      expect_path(solver, PC_FPM_PATH_LAST_RESORT);
      EXPECT_LE(solver.statistics().setups, 3) << "Uncompressed factors would not help";
    }
    if (k != 2e-4) continue;
    const Solver on_mesh(matrix, direct + "-pc_fpm_partition graph", PC_FPM_PATH_TIGHTENED);
    EXPECT_LT(difference(on_mesh.solve(b), exact), 30 * lu_error);
    EXPECT_EQ(on_mesh.statistics().merge, PC_FPM_MERGE_FRONTS);
    expect_path(on_mesh, PC_FPM_PATH_TIGHTENED);
  }
}

TEST(Conditioning, SingularMatricesAreReportedWhateverTheirScaling) {
  std::mt19937 random(7);
  for (const double decades : {0, 40})
    for (const std::string& way : {direct, by_factor, own_ksp, default_gmres, default_gmres + "-ksp_pc_side right"}) {
      SCOPED_TRACE(text(decades, " ", way));
      const Handle<Mat> matrix = assemble(form("neumann", nx, ny));
      const Handle<Vec> scales = random_scales(matrix, decades, 2, random), b = point_source(matrix);
      check(MatDiagonalScale(matrix, scales, nullptr));
      const Solver solver(matrix, way + " -pc_fpm_leaf_size 12");
      solver.solve(b, random() % 2 == 0);
      EXPECT_EQ(solver.reason(), KSP_DIVERGED_PC_FAILED);
    }
}

// The source has so little of the null vector that a huge x would leave a small residual.
TEST(Conditioning, SingularMatricesAreReportedForNearlyConsistentSources) {
  const Handle<Mat> matrix = assemble(form("neumann", nx, ny));
  for (const double share : {1e-2, 1e-4, 1e-6})
    for (const bool transposed : {false, true}) {
      const Handle<Vec> b = vector_for(matrix);
      check((transposed ? MatMultTranspose : MatMult)(matrix, random_source(matrix), b));
      check(VecShift(b, 10 * share));
      const Solver solver(matrix, direct + "-pc_fpm_leaf_size 12");
      solver.solve(b, transposed);
      EXPECT_EQ(solver.reason(), KSP_DIVERGED_PC_FAILED) << share << " " << transposed;
    }
}

TEST(Conditioning, ASharpResonanceOfASymmetricMatrixTakesNoSecondSolve) {
  std::mt19937 random(3);
  for (const double decades : {0, 4})
    for (const bool transposed : {false, true}) {
      SCOPED_TRACE(text(decades, " ", transposed));
      const Handle<Mat> matrix = assemble(near_resonance(nx, ny, 2e11, 5, 2));
      const Handle<Vec> b = point_source(matrix, 0.31);
      check(MatDiagonalScale(matrix, random_scales(matrix, decades, 2, random), nullptr));
      const Solver solver(matrix, direct + "-pc_fpm_leaf_size 12");
      Handle<Vec> x;
      const std::string info = info_during([&] { x = solver.solve(b, transposed); });
      const Handle<Vec> by_lu = Solver(matrix, mumps).solve(b, transposed);
      EXPECT_LT(residual(matrix, b, x, transposed), 10 * residual(matrix, b, by_lu, transposed));
      EXPECT_LT(difference(x, by_lu), 1e-3);
      EXPECT_PRED2(contains, info, "a mode with a singular value near");
      EXPECT_EQ(info.find("Pass 1 "), info.rfind("Pass 1 "));
    }
}

TEST(Conditioning, SlowRefinementIsAcceleratedAndNotFactoredAgain) {
  const Handle<Mat> matrix = assemble(near_resonance(nx, ny, 1e9, 5, 2));
  const Handle<Vec> b = random_source(matrix);
  for (const bool transposed : {false, true}) {
    const Solver solver(matrix, direct + "-pc_fpm_leaf_size 12");
    Handle<Vec> x;
    EXPECT_PRED2(contains, info_during([&] { x = solver.solve(b, transposed); }), "accelerating");
    EXPECT_LT(difference(x, exact_solution(matrix, b)), 1e-7);
    EXPECT_FALSE(contains(solver.view(), "tightened"));
  }
}

// Single precision misplaces this resonance so far that a pass leaves the residual as it was.
TEST(Conditioning, StagnantRefinementIsAcceleratedToo) {
  const Handle<Mat> matrix = assemble(near_resonance(nx, ny, 1e12, 5, 2));
  const Handle<Vec> b = point_source(matrix, 0.31), exact = exact_solution(matrix, b);
  const Solver solver(matrix, direct + "-pc_fpm_leaf_size 12");
  EXPECT_LT(difference(solver.solve(b), exact), 30 * difference(Solver(matrix, mumps).solve(b), exact));
  EXPECT_FALSE(contains(solver.view(), "tightened"));
}

}  // namespace
}  // namespace fpm::test
