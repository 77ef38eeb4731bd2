// Symmetric inverses, copies and large products against plain ones, with each instruction set that the processor has.
#include <gtest/gtest.h>

#include "dense/interpolative.hpp"
#include "dense/inverse.hpp"
#include "dense/invert_in_order.hpp"
#include "dense/pool.hpp"
#include "platform/simd.hpp"
#include "support/error.hpp"
#include "unit/plain.hpp"

namespace fpm::test {
namespace {

using Single = std::complex<float>;

class DenseKernels : public AtVectorWidth {
 protected:
  Matrix<Single> random_symmetric(int order, Single shift) {
    Matrix<Single> a = random_matrix<Single>(order, order, random);
    for (int j = 0; j < order; ++j) {
      a(j, j) += shift;
      for (int i = 0; i < j; ++i) a(i, j) = a(j, i);
    }
    return a;
  }

  template <class T>
  void expect_copies(int rows, int cols) {
    const Matrix<T> a = random_matrix<T>(rows, cols, random), frame = zeros<T>(rows + 2, cols), b(cols, rows);
    const Matrix<Complex> expected = zeros<Complex>(rows + 2, cols);
    copy<Complex, Complex>(in_double(a), expected.block(1, 0, rows, cols));
    copy_block(a, frame.block(1, 0, rows, cols));
    EXPECT_EQ(distance(frame, expected), 0);
    subtract_block(a, frame.block(1, 0, rows, cols));
    EXPECT_EQ(distance(frame, zeros<Complex>(rows + 2, cols)), 0);
    copy_transposed(a, b);
    EXPECT_EQ(distance(b, in_double(a, true)), 0);

    const Matrix<T> square = random_matrix<T>(rows, rows, random);
    const Matrix<Complex> mirrored = in_double(square);
    for (int j = 0; j < rows; ++j)
      for (int i = 0; i < j; ++i) mirrored(i, j) = mirrored(j, i);
    mirror_lower<T>(square);
    EXPECT_EQ(distance(square, mirrored), 0);
  }

  std::mt19937 random{5};
};

// Only the lower triangle is given.
template <class T>
void expect_symmetric_inverse(View<Single> given, View<Complex> expected, double tolerance) {
  const Matrix<T> a = zeros<T>(given.rows, given.cols);
  for (int j = 0; j < a.cols; ++j)
    for (int i = j; i < a.rows; ++i) a(i, j) = given(i, j);
  invert(a, true);
  EXPECT_LT(distance(a, expected), tolerance) << a.rows;
  EXPECT_EQ(distance(a, in_double(a, true)), 0) << a.rows;
}

TEST_P(DenseKernels, Copies) {
  for (const int rows : {0, 1, 2, 3, 7, 8, 9, 21})
    for (const int cols : {0, 1, 5, 19}) {
      expect_copies<Single>(rows, cols);
      expect_copies<Complex>(rows, cols);
    }
}

TEST_P(DenseKernels, SymmetricInversesWithGoodPoorAndSingularHalves) {
  for (const int order : {1, 6, 70, 141})
    for (const float first_half : {1.0F, 1e-4F, 0.0F}) {
      const Matrix<Single> a = random_symmetric(order, first_half == 1 ? Single(0, 20) : 0);
      for (int j = 0; j < order / 2; ++j)
        for (int i = 0; i < order / 2; ++i) a(i, j) *= first_half;
      const Matrix<Complex> expected = inverse(in_double(a));
      expect_symmetric_inverse<Single>(a, expected, 1e-4);
      expect_symmetric_inverse<Complex>(a, expected, 1e-12);
    }
  const Matrix<Single> a = random_symmetric(80, {0, 20});
  fill(a.block(79, 0, 1, 80), Single{});
  EXPECT_THROW(invert(a, true), Error);
  const Matrix<Single> b = random_symmetric(80, {0, 20});
  b(60, 3) = std::numeric_limits<float>::quiet_NaN();
  EXPECT_THROW(invert(b, true), Error);
}

template <class T>
void expect_inverse_in_order(View<Single> given, double tolerance) {
  const Matrix<T> whole = zeros<T>(given.rows + 3, given.cols);
  const View<T> a = whole.block(1, 0, given.rows, given.cols);
  for (int j = 0; j < a.cols; ++j)
    for (int i = j; i < a.rows; ++i) a(i, j) = given(i, j);
  ASSERT_TRUE(invert_in_order(a)) << a.rows;
  EXPECT_LT(distance(a, inverse(in_double(given))), tolerance) << a.rows;
  for (int j = 0; j < a.cols; ++j) EXPECT_TRUE(whole(0, j) == T{} && whole(a.rows + 1, j) == T{});
}

TEST_P(DenseKernels, InversesInOrderAtEveryRemainder) {
  for (int order = 1; order < 100; order += order < 34 ? 1 : 13) {
    const Matrix<Single> a = random_symmetric(order, 0);
    for (std::size_t i = 0; i < a.size(); ++i) a.data[i] /= 20;
    for (int i = 0; i < order; ++i) a(i, i) += Single(0, 1);
    expect_inverse_in_order<Single>(a, 2e-6);
    expect_inverse_in_order<Complex>(a, 1e-14);
  }
}

// A pivot of zero, a large multiplier, a poor condition, and NaN, each in the first block of pivots and in a later one.
TEST_P(DenseKernels, InversesInOrderRefuseWhatWouldCostDigits) {
  constexpr int order = 21;
  const std::array<float, 3> flaws[] = {{0, 1, 1}, {1e-3F, 1, 1}, {1, 1, 1.001F}, {1, std::nanf(""), 1}};
  for (const auto [first, coupling, second] : flaws)
    for (const int i : {0, 9}) {
      const Matrix<Single> a = zeros<Single>(order, order);
      for (int k = 0; k < order; ++k) a(k, k) = 1;
      a(i, i) = first;
      a(i, order - 1) = a(order - 1, i) = coupling;
      a(order - 1, order - 1) = second;
      const Matrix<Complex> given = in_double(a);
      EXPECT_FALSE(invert_in_order(a));
      if (std::isnan(coupling)) continue;
      EXPECT_EQ(distance(a, given), 0);
      invert(a, true);
      EXPECT_LT(distance(a, inverse(given)), 1e-6);
    }
}

TEST_P(DenseKernels, LowerTrianglesOfProducts) {
  for (const int order : {1, 7, 37, 310})
    for (const Op op : {Op::plain, Op::transposed}) {
      const Matrix<Single> a = random_matrix<Single>(order, 5, random), flipped(5, order);
      const Matrix<Single> c = zeros<Single>(order, order);
      copy_transposed(a, flipped);
      multiply_add_lower<Single>(a, op == Op::plain ? flipped : a, op, c);
      mirror_lower<Single>(c);
      EXPECT_LT(distance(c, product(in_double(a), in_double(flipped))), 1e-6) << order;
    }
}

TEST_P(DenseKernels, AKeptInverseInBothDirections) {
  for (const int order : {0, 3, 8, 13, 16, 67})
    for (const bool symmetric : {true, false}) {
      const Matrix<Single> a = random_symmetric(order, {0, 10});
      if (!symmetric && order > 0) a(0, order - 1) += 3;
      const Matrix<Complex> expected = inverse(in_double(a));
      Arena arena;
      invert(a, symmetric);
      const Inverse<float> kept(a, symmetric, arena);
      EXPECT_LE(arena.bytes(), sizeof(Single) * order * (symmetric ? order / 2 + 5 : order) + cache_line);
      for (const int rows : {1, 9})
        for (const Op op : {Op::plain, Op::transposed})
          for (const Direction direction : {forwards, backwards}) {
            const Matrix<Complex> x = random_matrix<Complex>(rows, order, random), y = zeros<Complex>(rows, order);
            kept.multiply<Complex>(x, op, y, direction);
            EXPECT_LT(distance(y, product(x, in_double(expected, op == Op::transposed))), 1e-5) << order;
          }
    }
}

TEST_P(DenseKernels, ProductsBeyondTheCache) {
  constexpr int m = 67, n = 301, k = 331;
  const Matrix<Single> a = random_matrix<Single>(m, k, random), b = random_matrix<Single>(k, n, random), flipped(n, k);
  copy_transposed(b, flipped);
  const Matrix<Complex> expected = product(in_double(a), in_double(b));
  for (const Op op : {Op::plain, Op::transposed}) {
    const Matrix<Single> c = zeros<Single>(m, n);
    multiply_add(1, a, op == Op::plain ? b : flipped, op, c);
    EXPECT_LT(distance(c, expected), 1e-5);
  }
}

TEST_P(DenseKernels, InterpolationMeetsItsToleranceOnLongLinks) {
  constexpr int rows = 262, cols = 300, terms = 50;
  const Matrix<Complex> left = in_double(random_matrix<double>(rows, terms, random));
  for (int j = 0; j < terms; ++j)
    for (int i = 0; i < rows; ++i) left(i, j) *= std::pow(0.5, j);
  const Matrix<Complex> whole = product(left, in_double(random_matrix<double>(terms, cols, random)));
  const Matrix<double> a(rows, cols);
  for (std::size_t i = 0; i < a.size(); ++i) a.data[i] = whole.data[i].real();
  for (const double tolerance : {1e-3, 1e-12}) {
    const Interpolation found = interpolate_rows(a, tolerance);
    EXPECT_NEAR(found.rank(), -std::log2(tolerance), 4);
    const Matrix<Complex> ordered(rows, cols);
    for (int j = 0; j < cols; ++j)
      for (int i = 0; i < rows; ++i) ordered(i, j) = a(found.order[i], j);
    EXPECT_LT(distance(product(in_double(found.weights, true), ordered.block(0, 0, found.rank(), cols)),
                       ordered.block(found.rank(), 0, rows - found.rank(), cols)),
              3 * tolerance);
  }
}

TEST(PoolKernels, PiecesAreApartAndComeBack) {
  Pool pool;
  std::size_t first_round = 0;
  for (int round = 0; round < 2; ++round) {
    std::vector<Pooled<int>> held;
    for (const int rows : {0, 1, 64, 65, 1000, 262144, 262145, 65, 1}) fill(held.emplace_back(pool, rows, 1), rows);
    for (const Pooled<int>& a : held) EXPECT_EQ(std::count(a.data, a.data + a.rows, a.rows), a.rows);
    if (round == 0) first_round = pool.bytes();
  }
  EXPECT_EQ(pool.bytes(), first_round);
}

INSTANTIATE_TEST_SUITE_P(VectorBytes, DenseKernels, testing::Values(16, 32, 64), testing::PrintToStringParamName());

}  // namespace
}  // namespace fpm::test
