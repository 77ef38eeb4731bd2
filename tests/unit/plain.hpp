// Plain dense algebra in double precision, which the tuned kernels are held against.
#pragma once

#include <gtest/gtest.h>

#include <random>

#include "dense/matrix.hpp"
#include "platform/simd.hpp"

namespace fpm::test {

// Runs the kernels with vectors of so many bytes.
class AtVectorWidth : public testing::TestWithParam<int> {
 protected:
  void SetUp() override {
    limit_vector_bytes(GetParam());
    if (vector_bytes() != GetParam()) GTEST_SKIP() << "The processor has no vectors of this width";
  }
  void TearDown() override { limit_vector_bytes(64); }
};

template <class T>
Matrix<T> random_matrix(int rows, int cols, std::mt19937& random) {
  std::uniform_real_distribution<float> uniform(-1, 1);
  Matrix<T> a(rows, cols);
  for (std::size_t i = 0; i < a.size(); ++i) {
    a.data[i] = uniform(random);
    if constexpr (!std::is_floating_point_v<T>) a.data[i].imag(uniform(random));
  }
  return a;
}

template <class T>
Matrix<Complex> in_double(View<T> a, bool transposed = false) {
  Matrix<Complex> b(transposed ? a.cols : a.rows, transposed ? a.rows : a.cols);
  for (int j = 0; j < b.cols; ++j)
    for (int i = 0; i < b.rows; ++i) b(i, j) = transposed ? a(j, i) : a(i, j);
  return b;
}

inline Matrix<Complex> product(View<Complex> a, View<Complex> b) {
  Matrix<Complex> c = zeros<Complex>(a.rows, b.cols);
  for (int j = 0; j < c.cols; ++j)
    for (int k = 0; k < a.cols; ++k)
      for (int i = 0; i < c.rows; ++i) c(i, j) += a(i, k) * b(k, j);
  return c;
}

// Gauss-Jordan elimination on [a, I].
inline Matrix<Complex> inverse(View<Complex> a) {
  const int n = a.rows;
  const Matrix<Complex> both = zeros<Complex>(n, 2 * n);
  copy<Complex, Complex>(a, both);
  for (int i = 0; i < n; ++i) both(i, n + i) = 1;
  for (int k = 0; k < n; ++k) {
    int best = k;
    for (int i = k; i < n; ++i) best = std::abs(both(i, k)) > std::abs(both(best, k)) ? i : best;
    for (int j = 0; j < 2 * n; ++j) std::swap(both(k, j), both(best, j));
    for (int j = 2 * n - 1; j >= k; --j) {
      both(k, j) /= both(k, k);
      for (int i = 0; i < n; ++i) both(i, j) -= i == k ? 0 : both(i, k) * both(k, j);
    }
  }
  return in_double(both.columns(n, n));
}

// The largest difference, relative to the largest entry of b. NaN in `a` gives NaN.
template <class T>
double distance(View<T> a, View<Complex> b) {
  double gap = 0, size = 1e-300;
  for (int j = 0; j < b.cols; ++j)
    for (int i = 0; i < b.rows; ++i) {
      const double here = std::abs(Complex(a(i, j)) - b(i, j));
      if (std::isnan(here)) return here;
      gap = std::max(gap, here);
      size = std::max(size, std::abs(b(i, j)));
    }
  return gap / size;
}

}  // namespace fpm::test
