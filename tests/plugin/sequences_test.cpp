// Any order of calls, in each way to call fpm and on each matrix type, gives MUMPS's answer for the matrix as it is
// then. FPM_SEQUENCES sets the number of random sequences.
#include <array>
#include <cstdlib>
#include <memory>
#include <random>

#include "support/solving.hpp"

namespace fpm::test {
namespace {

constexpr int nx = 24, ny = 20;

// The rows of a rank fall into two runs, which makes four blocks.
Handle<Mat> as_nest(Mat matrix) {
  PetscInt first = 0, end = 0;
  check(MatGetOwnershipRange(matrix, &first, &end));
  const PetscInt cuts[] = {first, (first + end) / 4 * 2, end};
  Handle<IS> runs[2];
  Handle<Mat> blocks[4], nest;
  for (int i = 0; i < 2; ++i) check(ISCreateStride(comm_of(matrix), cuts[i + 1] - cuts[i], cuts[i], 1, runs[i].put()));
  for (int i = 0; i < 4; ++i)
    check(MatCreateSubMatrix(matrix, runs[i / 2], runs[i % 2], MAT_INITIAL_MATRIX, blocks[i].put()));
  const Mat table[] = {blocks[0], blocks[1], blocks[2], blocks[3]};
  check(MatCreateNest(comm_of(matrix), 2, nullptr, 2, nullptr, table, nest.put()));
  return nest;
}

// The upper triangle stands for a Hermitian matrix, which is not symmetric.
Handle<Mat> as_hermitian(Mat matrix) {
  PetscInt first = 0, end = 0, count = 0;
  const PetscInt* columns = nullptr;
  const PetscScalar* values = nullptr;
  Handle<Mat> upper;
  check(MatGetOwnershipRange(matrix, &first, &end));
  check(MatCreateSBAIJ(comm_of(matrix), 1, end - first, end - first, PETSC_DETERMINE, PETSC_DETERMINE, 18, nullptr, 18,
                       nullptr, upper.put()));
  for (PetscInt row = first; row < end; ++row) {
    check(MatGetRow(matrix, row, &count, &columns, &values));
    for (int k = 0; k < count; ++k)
      if (columns[k] >= row) check(MatSetValue(upper, row, columns[k], values[k], INSERT_VALUES));
    check(MatRestoreRow(matrix, row, &count, &columns, &values));
  }
  check(MatAssemblyBegin(upper, MAT_FINAL_ASSEMBLY));
  check(MatAssemblyEnd(upper, MAT_FINAL_ASSEMBLY));
  check(MatSetOption(upper, MAT_HERMITIAN, PETSC_TRUE));
  return upper;
}

Handle<Mat> as_type(Mat matrix, const std::string& type) {
  if (type == MATNEST) return as_nest(matrix);
  if (type == MATSBAIJ) return as_hermitian(matrix);
  Handle<Mat> converted;
  check(MatConvert(matrix, type.c_str(), MAT_INITIAL_MATRIX, converted.put()));
  return converted;
}

// Neither pattern is symmetric in its values. Without loss, both are Hermitian.
Problem drifting(bool nine_points, double loss) {
  return {nx, ny, 1, false, false, [=](int x, int y, int) {
            Row row{{x, y, 0, Complex(0.3 + 0.1 * std::sin(0.3 * x) - 4, loss)}};
            for (const int d : {-1, 1}) {
              row.push_back({x + d, y, 0, std::polar(1.0, 0.2 * d * std::sin(0.2 * y))});
              row.push_back({x, y + d, 0, 1 + loss * d});
              if (nine_points) row.insert(row.end(), {{x + d, y + d, 0, 0.05}, {x + d, y - d, 0, 0.05}});
            }
            return row;
          }};
}

// A solver, and beside it the same matrix as plain AIJ, which fpm never sees.
class Sequence {
 public:
  Sequence(const std::string& way, std::string type, unsigned seed) : type_(std::move(type)), random_(seed) {
    make_matrices();
    solver_ =
        std::make_unique<Solver>(matrix_, way + " -pc_fpm_leaf_size 7", PC_FPM_PATH_LAST_RESORT);  // see expect_answer
    is_factor_ = !has_type(solver_->pc(), PCFPM);
  }

  void run(int calls) {
    for (int call = 0; call < calls && !testing::Test::HasFailure(); ++call) {
      const int choice = static_cast<int>(random_() % 15);
      history_ += text(" ", choice);
      SCOPED_TRACE("calls" + history_);
      if (choice < 4) solve(choice % 2 == 1);
      if (choice == 4 || choice == 5) solve_block(false);
      if (choice == 6) solve_block(true);
      if (choice == 7) change_values();
      if (choice == 8) toggle_reuse();
      if (choice == 9) change_options();
      if (choice == 10) change_pattern();
      if (choice == 11) reset();
      if (choice == 12) fail_and_repair();
      if (choice == 13) solve_for_nan();
      if (choice == 14) apply_directly();
    }
  }

 private:
  KSP ksp() const { return solver_->ksp(); }

  void make_matrices() {
    condition_ = random_() % 3 == 0 ? std::pow(10.0, 6 + random_() % 7) : 0;
    const int mode = 1 + static_cast<int>(random_() % 5);
    plain_ = assemble(condition_ > 0 ? near_resonance(nx, ny, condition_, mode, 2)
                                     : drifting(random_() % 2 == 0, type_ == MATSBAIJ ? 0 : 0.02));
    was_ill_ = was_ill_ || condition_ > 0;
    matrix_ = as_type(plain_, type_);
    reference_ = std::make_unique<Solver>(plain_, refined_mumps);
  }

  // PETSc itself refuses the transposed product of a Hermitian SBAIJ matrix, which a Krylov method needs.
  bool can_transpose() const { return type_ != MATSBAIJ || has_type(ksp(), KSPPREONLY); }

  void expect_answer(Vec b, Vec x, bool transposed) const {
    const double rounding = 1e-15 * condition_;
    const bool below_rounding =
        rounding > 1e-11 && has_type(ksp(), KSPFPM) && solver_->reason() == KSP_DIVERGED_BREAKDOWN;
    EXPECT_TRUE(solver_->reason() > 0 || below_rounding) << KSPConvergedReasons[solver_->reason()];
    expect_solution(b, x, transposed);
  }

  // Factors that an ill-conditioned matrix has called for may be reused for the next.
  void expect_solution(Vec b, Vec x, bool transposed) const {
    const double rounding = 1e-15 * condition_;
    EXPECT_LT(residual(plain_, b, x, transposed), 1e-9 + 10 * rounding) << condition_;
    EXPECT_LT(difference(x, reference_->solve(b, transposed)), 1e-7 + 10 * rounding) << condition_;
    EXPECT_LE(solver_->statistics().path, was_ill_ ? PC_FPM_PATH_LAST_RESORT : PC_FPM_PATH_ACCELERATED);
  }

  void apply_directly() {
    const Handle<Vec> b = random_source(plain_, random_() % 1000), x = vector_for(plain_);
    check(PCApply(solver_->pc(), b, x));
    expect_solution(b, x, false);
  }

  void fail_and_repair() {
    if (reused_) toggle_reuse();
    check(MatZeroEntries(matrix_));
    if (random_() % 2 == 0) check(KSPSetOperators(ksp(), matrix_, matrix_));
    solver_->solve(random_source(plain_));
    EXPECT_EQ(solver_->reason(), KSP_DIVERGED_PC_FAILED);
    check(MatCopy(as_type(plain_, type_), matrix_, SAME_NONZERO_PATTERN));
    if (type_ == MATSBAIJ) check(MatSetOption(matrix_, MAT_HERMITIAN, PETSC_TRUE));
    solve(false);
  }

  // For a factor matrix that is an error, after which PETSc does not go on.
  void solve_for_nan() {
    if (is_factor_) return;
    const Handle<Vec> b = random_source(plain_);
    check(VecShift(b, std::nan("")));
    solver_->solve(b);
    EXPECT_LT(solver_->reason(), 0);
  }

  void solve(bool transposed) {
    if (transposed && !can_transpose()) return;
    const Handle<Vec> b = random_source(plain_, random_() % 1000);
    expect_answer(b, solver_->solve(b, transposed), transposed);
  }

  // False if this release of PETSc has no such call.
  bool solve_transposed_block(Mat b, Mat x) const {
    if (!can_transpose()) return false;
    if (is_factor_) {
      Mat factor = nullptr;
      solver_->solve(random_source(plain_));
      check(PCFactorGetMatrix(solver_->pc(), &factor));
      check(MatMatSolveTranspose(factor, b, x));
      return true;
    }
#if PETSC_VERSION_GE(3, 19, 0)
    if (PETSC_VERSION_GE(3, 24, 0) || !has_type(ksp(), KSPPREONLY)) {
      check(KSPMatSolveTranspose(ksp(), b, x));
      return true;
    }
#endif
    return false;
  }

  void solve_block(bool transposed) {
    const PetscInt columns = random_() % 4 == 0 ? 9 : 2;
    const Handle<Mat> b = random_block(plain_, columns), x = random_block(plain_, columns);
    if (!transposed && is_factor_ && random_() % 2 == 0) {
      solver_->solve(random_source(plain_));
      check(MatCopy(b, x, SAME_NONZERO_PATTERN));
      check(MatMatSolve(solver_->factor(), x, x));
    } else if (!transposed)
      check(KSPMatSolve(ksp(), b, x));
    else if (!solve_transposed_block(b, x))
      return;
    const Handle<Vec> source = vector_for(plain_), field = vector_for(plain_);
    for (const PetscInt j : {PetscInt{0}, columns - 1}) {
      check(MatGetColumnVector(b, source, j));
      check(MatGetColumnVector(x, field, j));
      expect_answer(source, field, transposed);
    }
  }

  void change_values() {
    const double shift = std::pow(0.1, 3 + random_() % 4);
    for (Mat matrix : {plain_.get(), matrix_.get()})
      check(condition_ > 0 ? MatScale(matrix, 2) : MatShift(matrix, shift));
    if (random_() % 2 == 0) check(KSPSetOperators(ksp(), matrix_, matrix_));
  }

  // A factor matrix that is reused answers for the old matrix, as any LU does.
  void toggle_reuse() {
    if (is_factor_) return;
    if (!reused_) check(PCSetUp(solver_->pc()));  // not to reuse the factors of another pattern
    reused_ = !reused_;
    check(KSPSetReusePreconditioner(ksp(), reused_ ? PETSC_TRUE : PETSC_FALSE));
  }

  void change_options() {
    check(KSPSetFromOptions(ksp()));
    check(PCFPMSetLeafSize(solver_->pc(), 5 + random_() % 12));
    check(PCFPMSetTol(solver_->pc(), std::pow(0.1, 4 + random_() % 4)));
    check(PCFPMSetPrecision(solver_->pc(), random_() % 2 == 0 ? PC_FPM_PRECISION_SINGLE : PC_FPM_PRECISION_DOUBLE));
  }

  // An iteration would be too slow with the factors of another pattern.
  void change_pattern() {
    if (reused_ && !has_type(ksp(), KSPPREONLY)) toggle_reuse();
    make_matrices();
    check(KSPSetOperators(ksp(), matrix_, matrix_));
  }

  void reset() {
    check(KSPReset(ksp()));
    check(KSPSetOperators(ksp(), matrix_, matrix_));
  }

  std::string type_, history_;
  std::mt19937 random_;
  Handle<Mat> plain_, matrix_;
  std::unique_ptr<Solver> solver_, reference_;
  bool is_factor_ = false, reused_ = false, was_ill_ = false;
  double condition_ = 0;  // if the matrix is ill-conditioned
};

TEST(Sequences, RandomCalls) {
  const std::string as_factor = "-ksp_type preonly -pc_factor_mat_solver_type fpm -pc_type ";
  const char* const wanted = std::getenv("FPM_SEQUENCES");
  const std::array types{MATAIJ, MATBAIJ, MATSBAIJ, MATNEST, MATDENSE};
  for (int seed = 0; seed < (wanted ? std::stoi(wanted) : 25) && !HasFailure(); ++seed) {
    const std::string type = types[seed % types.size()];
    const std::array ways{direct, own_ksp + "-pc_type fpm", gmres + "-ksp_pc_side left",
                          std::string("-pc_type fpm -ksp_rtol 1e-11"),
                          as_factor + (type == MATSBAIJ ? "cholesky" : "lu")};
    const std::string& way = ways[seed / types.size() % ways.size()];
    SCOPED_TRACE(text("sequence ", seed, ": ", type, " ", way));
    Sequence(way, type, seed + 1).run(30);
  }
}

TEST(Sequences, ABlockSolveAfterATransposedSolve) {
  const Handle<Mat> matrix = assemble(drifting(false, 0.02));
  const Solver solver(matrix, own_ksp);
  const Handle<Vec> source = random_source(matrix), field = solver.solve(source, true);
  const Handle<Mat> b = random_block(matrix, 1), x = random_block(matrix, 1);
  check(KSPMatSolve(solver.ksp(), b, x));
  check(MatGetColumnVector(b, source, 0));
  check(MatGetColumnVector(x, field, 0));
  EXPECT_LT(residual(matrix, source, field), 1e-10);
}

TEST(Sequences, AFactorMatrixTakesANewPatternWithOrWithoutASymbolicStep) {
  const Handle<Mat> five = assemble(drifting(false, 0.02)), nine = assemble(drifting(true, 0.02));
  const Handle<Vec> b = random_source(five), x = vector_for(five);
  Handle<Mat> factor;
  check(MatGetFactor(five, MATSOLVERFPM, MAT_FACTOR_LU, factor.put()));
  for (int round = 0; round < 4; ++round) {
    Mat matrix = round % 2 == 0 ? five : nine;
    if (round % 3 == 0) check(MatLUFactorSymbolic(factor, matrix, nullptr, nullptr, nullptr));
    check(MatLUFactorNumeric(factor, matrix, nullptr));
    check(MatSolve(factor, b, x));
    EXPECT_LT(residual(matrix, b, x), 1e-12);
  }
}

}  // namespace
}  // namespace fpm::test
