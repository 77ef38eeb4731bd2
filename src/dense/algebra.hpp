// Products and inverses of dense matrices, for Real = float or double.
#pragma once

#include "dense/matrix.hpp"

namespace fpm {

enum class Op { plain, transposed };

// c += sign * a * op(b), where b may be real. It computes in the precision of c, and b may have less.
template <class Real, class B>
void multiply_add(int sign, View<std::complex<Real>> a, View<B> b, Op op, View<std::complex<Real>> c);

// The lower triangle of c += a * op(b), and some entries above it.
template <class T>
void multiply_add_lower(View<T> a, View<T> b, Op op, View<T> c) {
  constexpr int panel = 24;
  for (int j = 0; j < c.cols; j += panel) {
    const int width = std::min(panel, c.cols - j);
    const View<T> right = op == Op::plain ? b.columns(j, width) : b.block(j, 0, width, b.cols);
    multiply_add(1, a.block(j, 0, c.rows - j, a.cols), right, op, c.block(j, j, c.rows - j, width));
  }
}

// Copies the lower triangle to the upper.
template <class T>
void mirror_lower(View<T> a) {
  constexpr int band = cache_line / sizeof(T);  // rows that share their cache lines
  for (int first = 0; first < a.cols; first += band)
    for (int i = 0; i < std::min(first + band, a.cols); ++i)
      for (int j = std::max(first, i + 1); j < std::min(first + band, a.cols); ++j) assign(a(i, j), a(j, i));
}

// a = inv(a), with partial pivoting. Throws if a pivot is zero or not finite.
template <class Real>
void invert(View<std::complex<Real>> a);

}  // namespace fpm
