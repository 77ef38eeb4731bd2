// Gauss-Jordan elimination in place, recursive so that nearly all its work is products. At the orders of the links,
// mostly under 100, it is several times faster than LAPACK's LU factorization and inversion.
#include <cmath>

#include "dense/algebra.hpp"
#include "dense/simd.hpp"
#include "support/error.hpp"
#include "support/phase.hpp"

namespace fpm {
namespace {

constexpr int unblocked_width = 4;

template <class Real>
class GaussJordan {
 public:
  using T = std::complex<Real>;

  explicit GaussJordan(View<T> a)
      : a_(a), pivots_(a.rows), rows_((a.rows + 1) / 2 + unblocked_width, (a.rows + 1) / 2 + unblocked_width) {}

  void run() {
    eliminate(0, a_.cols);
    for (int k = a_.cols - 1; k >= 0; --k)
      if (pivots_[k] != k) std::swap_ranges(a_.column(k), a_.column(k) + a_.rows, a_.column(pivots_[k]));
  }

 private:
  // Turns the columns from `first` to `end` into the transformation that would make them unit vectors.
  void eliminate(int first, int end) {
    if (end - first <= unblocked_width) {
      bool regular = true;
      with_simd(vector_bytes(), [&](auto) {
        for (int k = first; k < end && regular; ++k) regular = pivot_on(k, first, end);
      });
      if (!regular) throw Error(singular, "The matrix is singular to working precision");
      return count_flops(8.0 * a_.rows * (end - first) * (end - first));
    }
    const int middle = first + (end - first + 2 * unblocked_width - 1) / (2 * unblocked_width) * unblocked_width;
    eliminate(first, middle);
    transform(first, middle, a_.columns(middle, end - middle));
    eliminate(middle, end);
    transform(middle, end, a_.columns(first, middle - first));
  }

  void transform(int first, int end, View<T> others) {
    const View<T> rows(rows_.data, end - first, others.cols);
    for (int j = 0; j < others.cols; ++j) {
      T* column = others.column(j);
      for (int k = first; k < end; ++k) {
        rows(k - first, j) = column[pivots_[k]];
        column[pivots_[k]] = column[k];
        column[k] = 0;
      }
    }
    multiply_add(1, a_.columns(first, end - first), rows, Op::plain, others);
  }

  bool pivot_on(int k, int first, int end) {
    const int n = a_.rows;
    T* __restrict column = a_.column(k);
    int best = k;
    Real largest = 0;
    for (int i = k; i < n; ++i) {
      const Real size = magnitude(column[i]);
      best = size > largest ? i : best;
      largest = std::max(largest, size);
    }
    pivots_[k] = best;
    const T pivot = column[best] * (1 / largest);
    const T inverse = std::conj(pivot) * (1 / (largest * (pivot.real() * pivot.real() + pivot.imag() * pivot.imag())));
    if (!std::isfinite(magnitude(inverse))) return false;

    column[best] = column[k];
    column[k] = -1;
    for (int i = 0; i < n; ++i) column[i] = times(column[i], -inverse);
    for (int j = first; j < end; ++j) {
      if (j == k) continue;
      T* __restrict other = a_.column(j);
      const T factor = other[best];
      other[best] = other[k];
      other[k] = 0;
      for (int i = 0; i < n; ++i) other[i] += times(column[i], factor);
    }
    return true;
  }

  View<T> a_;
  std::vector<int> pivots_;
  Matrix<T> rows_;
};

}  // namespace

template <class Real>
void invert(View<std::complex<Real>> a) {
  GaussJordan<Real>(a).run();
}

template void invert(View<std::complex<float>>);
template void invert(View<Complex>);

}  // namespace fpm
