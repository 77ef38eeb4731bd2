// Sparse solvers on one rank take complex matrices, whatever PETSc's scalars are.
#include "sparse/local_solver.hpp"

#include <gtest/gtest.h>

#include "unit/plain.hpp"

namespace fpm::test {
namespace {

constexpr int size = 90;

// Banded and not symmetric. Its first pivot is imaginary, which a real form holds off its diagonal.
Complex entry(int i, int j) {
  if (i == j) return {0, 7 + 0.01 * i};
  return std::abs(i - j) == 1 || std::abs(i - j) == 9 ? std::polar(1.0, 0.7 * i + 1.9 * j) : 0;
}

RowBuilder banded() {
  RowBuilder rows;
  for (int i = 0; i < size; ++i) {
    for (int j = size - 1; j >= 0; --j) rows.add(j, entry(i, j));
    rows.end_row();
  }
  return rows;
}

double largest_residual(View<Complex> b, View<Complex> x, bool transposed) {
  double largest = 0;
  for (int column = 0; column < b.cols; ++column)
    for (int i = 0; i < size; ++i) {
      Complex rest = b(i, column);
      for (int j = 0; j < size; ++j) rest -= (transposed ? entry(j, i) : entry(i, j)) * x(j, column);
      if (!(std::abs(rest) <= largest) && !std::isnan(largest)) largest = std::abs(rest);
    }
  return largest;
}

TEST(LocalSolvers, BlocksAndTransposes) {
  std::mt19937 random(1);
  for (const bool pivoting : {true, false})
    for (const int columns : {1, 5})
      for (const bool transposed : {false, true}) {
        const Matrix<Complex> b = random_matrix<Complex>(size, columns, random), x(size, columns);
        LocalSolver(banded().assemble(size), {"local_", pivoting}).solve(b, x, transposed);
        EXPECT_LT(largest_residual(b, x, transposed), 1e-13) << pivoting << columns << transposed;
      }
}

TEST(LocalSolvers, EntriesOfTheInverse) {
  const Matrix<Complex> units = zeros<Complex>(size, size), inverse(size, size);
  for (int i = 0; i < size; ++i) units(i, i) = 1;
  LocalSolver(banded().assemble(size), {"local_"}).solve(units, inverse, false);
  ASSERT_LT(largest_residual(units, inverse, false), 1e-13);

  // More than one block of them, in no order, and some twice.
  std::vector<int> rows, columns;
  for (int i = 0; i < LocalSolver::block + 9; ++i) {
    rows.push_back(i * i % size);
    columns.push_back((7 * i * i + 3) % size);
  }
  for (const bool pivoting : {true, false}) {
    const Matrix<Complex> entries = LocalSolver::inverse_entries(banded(), rows, columns, {"local_", pivoting});
    for (int j = 0; j < length(columns); ++j)
      for (int i = 0; i < length(rows); ++i)
        ASSERT_LT(std::abs(entries(i, j) - inverse(rows[i], columns[j])), 1e-14) << pivoting << " " << i << " " << j;
  }
}

TEST(LocalSolvers, OptionsWithThePrefixReachMumpsAndOutliveTheDefaults) {
#if !defined(PETSC_HAVE_MUMPS)
  GTEST_SKIP() << "This PETSc has no MUMPS";
#endif
  const auto bytes = [] { return LocalSolver(banded().assemble(size), {"local_"}).bytes(); };
  const auto given = [](const char* name) {
    PetscBool found = PETSC_FALSE;
    check(PetscOptionsHasName(nullptr, nullptr, name, &found));
    return found;
  };
  const char* ordering = "-local_mat_mumps_icntl_7";
  const std::size_t by_default = bytes();
  EXPECT_FALSE(given(ordering));
  check(PetscOptionsSetValue(nullptr, ordering, "0"));
  EXPECT_EQ(bytes(), by_default);
  check(PetscOptionsSetValue(nullptr, ordering, "2"));
  EXPECT_NE(bytes(), by_default);
  EXPECT_TRUE(given(ordering));
  check(PetscOptionsClearValue(nullptr, ordering));
}

TEST(LocalSolvers, ASingularMatrixHasNoInverse) {
  RowBuilder ones;
  for (int i = 0; i < 2; ++i) {
    for (int j = 0; j < 2; ++j) ones.add(j, 1);
    ones.end_row();
  }
  for (const bool pivoting : {true, false}) {
    PetscErrorCode code = PETSC_SUCCESS;
    try {
      LocalSolver::inverse_entries(ones, {0}, {1}, {"local_", pivoting});
    } catch (const Error& error) {
      code = error.code();
    }
    EXPECT_EQ(code, singular) << pivoting;
  }
}

}  // namespace
}  // namespace fpm::test
