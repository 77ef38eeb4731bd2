// Products, inverses and fast copies of dense matrices, for Real = float or double.
#pragma once

#include "dense/matrix.hpp"
#include "platform/simd.hpp"
#include "platform/threads.hpp"

namespace fpm {

enum class Op { plain, transposed };

// Whether workers should share a product with so many terms in all.
inline bool is_large_product(double terms) { return terms >= 1e6; }

// c += sign * a * op(b), where b may be real. It computes in the precision of c, and b may have less.
// A solve reads each b once, from memory. So while it reads b, it prefetches what lies `ahead` bytes further on.
template <class Real, class B>
void multiply_add(int sign, View<std::complex<Real>> a, View<B> b, Op op, View<std::complex<Real>> c,
                  std::ptrdiff_t ahead = 4096);

// The lower triangle of c += sign * a * op(b), and some entries above it.
template <class T>
void multiply_add_lower(View<T> a, View<T> b, Op op, View<T> c, int sign = 1) {
  // A small one goes by the kernel's strips of rows. A large one has panels that are wide enough to repay their
  // packing.
  const bool by_strips = c.cols <= 300;
  const int size = by_strips ? 2 * vector_bytes() / static_cast<int>(sizeof(T)) : c.cols > 1000 ? 192 : 48;
  parallel_for(is_large_product(0.5 * a.cols * static_cast<double>(c.size())), ranges_in(c.cols, size), [&](int part) {
    const int end = by_strips ? c.rows - part * size : c.rows, i = by_strips ? std::max(end - size, 0) : part * size;
    const int j = by_strips ? 0 : i, width = std::min(by_strips ? (end + 2) / 3 * 3 : size, c.cols - j);
    const View<T> right = op == Op::plain ? b.columns(j, width) : b.block(j, 0, width, b.cols);
    multiply_add(sign, a.block(i, 0, end - i, a.cols), right, op, c.block(i, j, end - i, width), 0);
  });
}

// a = inv(a), pivoting if need be. Throws if a pivot is zero or not finite. A symmetric matrix takes as little as
// half the time; its lower triangle is read, and both are written.
template <class Real>
void invert(View<std::complex<Real>> a, bool symmetric = false);

// The largest real or imaginary part, in size.
template <class Real>
Real largest_part(View<std::complex<Real>> a);

// b = a, b -= a and b = a', in whole vectors.
template <class Real>
void copy_block(View<std::complex<Real>> a, View<std::complex<Real>> b);
template <class Real>
void subtract_block(View<std::complex<Real>> a, View<std::complex<Real>> b);
template <class Real>
void copy_transposed(View<std::complex<Real>> a, View<std::complex<Real>> b);

// b = a, in another precision.
template <class From, class To>
void convert(View<std::complex<From>> a, View<std::complex<To>> b);

// Copies the lower triangle to the upper.
template <class T>
void mirror_lower(View<T> a);

}  // namespace fpm
