#include "dense/interpolative.hpp"

#include <cmath>

#include "dense/algebra.hpp"
#include "platform/simd.hpp"
#include "support/phase.hpp"

namespace fpm {
namespace {

// The Gram matrix squares the condition number, so in double precision it resolves no finer tolerance than this.
constexpr double finest_by_gram = 1e-7;

// Columns are padded with zeros to a multiple of this, and worked on in such pieces.
constexpr int piece = 16;

int padded(int rows) { return (rows + piece - 1) / piece * piece; }

// y = scale * (y - a x), where entry j of x is x[j * step].
template <int Bytes>
FPM_INLINE void subtract_and_scale(View<double> a, const double* x, std::ptrdiff_t step, double scale, double* y) {
  constexpr int lanes = Bytes / sizeof(double), count = piece / lanes, band = 32;
  for (int first = 0; first == 0 || first < a.cols; first += band)
    for (int i = 0; i < a.rows; i += piece) {
      const int end = std::min(first + band, a.cols);
      Vector<double, Bytes> sums[count];
#pragma GCC unroll 8
      for (int v = 0; v < count; ++v) sums[v] = load<double, Bytes>(y + i + v * lanes);
      for (int j = first; j < end; ++j) {
#pragma GCC unroll 8
        for (int v = 0; v < count; ++v) sums[v] -= load<double, Bytes>(&a(i + v * lanes, j)) * x[j * step];
      }
#pragma GCC unroll 8
      for (int v = 0; v < count; ++v) save(sums[v] * (end == a.cols ? scale : 1), y + i + v * lanes);
    }
}

// a = L Q, where the rows of Q are orthonormal, and the rows of L that are chosen as pivots form a triangle.
class PivotedRows {
 public:
  PivotedRows(int rows, double tolerance) : tolerance_(tolerance), l_(padded(rows), rows), left_(l_.rows) {
    pivots_.reserve(rows);
  }

  // A pivoted Cholesky factorization of a a', of which the upper triangle is given.
  template <int Bytes>
  FPM_INLINE void factor_gram_matrix(View<double> gram) {
    for (int i = 0; i < l_.cols; ++i) left_[i] = gram(i, i);
    for (int k = 0; k < l_.cols && choose_pivot(); ++k) {
      const int p = pivots_[k];
      double* __restrict column = l_.column(k);
      std::fill(column + l_.cols, column + l_.rows, 0.0);
      for (int i = 0; i < l_.cols; ++i) column[i] = gram(std::min(i, p), std::max(i, p));
      subtract_and_scale<Bytes>(l_.columns(0, k), &l_(p, 0), l_.stride, 1 / std::sqrt(left_[p]), column);
      double* __restrict left = left_.data();
      for (int i = 0; i < l_.rows; ++i) left[i] -= column[i] * column[i];
      left[p] = 0;
    }
  }

  // Modified Gram-Schmidt on a padded copy of a.
  template <int Bytes>
  FPM_INLINE void orthogonalize(View<double> a) {
    std::vector<double> direction(a.cols);
    remove_direction<Bytes>(a, std::vector<double>(a.rows).data(), direction.data());
    for (int k = 0; k < l_.cols && choose_pivot(); ++k) {
      const int p = pivots_[k];
      const double scale = 1 / std::sqrt(left_[p]);
      for (int j = 0; j < a.cols; ++j) direction[j] = scale * a(p, j);
      std::fill_n(l_.column(k), l_.rows, 0.0);
      subtract_and_scale<Bytes>(a, direction.data(), 1, -1, l_.column(k));
      remove_direction<Bytes>(a, l_.column(k), direction.data());
      for (const int pivot : pivots_) left_[pivot] = 0;
    }
    count_flops(6.0 * length(pivots_) * static_cast<double>(a.size()));
  }

  // L = L inv(L[pivots]), which holds the weights.
  template <int Bytes>
  FPM_INLINE void divide_by_triangle() {
    const int rank = length(pivots_);
    for (int k = rank - 1; k >= 0; --k) {
      for (int i = k; i < rank; ++i) left_[i] = l_(pivots_[i], k);
      subtract_and_scale<Bytes>(l_.columns(k + 1, rank - k - 1), left_.data() + k + 1, 1, 1 / left_[k], l_.column(k));
    }
    count_flops(2.0 * rank * rank * l_.cols);
  }

  Interpolation result() {
    const int rank = length(pivots_);
    Interpolation found{std::move(pivots_), Matrix<double>(rank, l_.cols - rank)};
    std::fill(left_.begin(), left_.end(), 1);
    for (const int pivot : found.order) left_[pivot] = 0;
    for (int i = 0; i < l_.cols; ++i) {
      if (left_[i] == 0) continue;
      for (int k = 0; k < rank; ++k) found.weights(k, length(found.order) - rank) = l_(i, k);
      found.order.push_back(i);
    }
    return found;
  }

 private:
  // Takes the row of which most is left, unless that is within the tolerance.
  bool choose_pivot() {
    int best = 0;
    double most = 0;
    for (int i = 0; i < l_.cols; ++i) {
      best = left_[i] > most ? i : best;
      most = std::max(most, left_[i]);
    }
    if (pivots_.empty()) negligible_ = tolerance_ * tolerance_ * most;
    if (most > negligible_) pivots_.push_back(best);
    return most > negligible_;
  }

  // a -= amounts direction', and measures what is left.
  template <int Bytes>
  FPM_INLINE void remove_direction(View<double> a, const double* amounts, const double* direction) {
    constexpr int lanes = Bytes / sizeof(double), band = 16;
    std::fill(left_.begin(), left_.end(), 0);
    for (int first = 0; first < a.cols; first += band)
      for (int i = 0; i < a.rows; i += lanes) {
        const auto amount = load<double, Bytes>(amounts + i);
        auto squares = load<double, Bytes>(&left_[i]);
        for (int j = first; j < std::min(first + band, a.cols); ++j) {
          const auto rest = load<double, Bytes>(&a(i, j)) - amount * direction[j];
          save(rest, &a(i, j));
          squares += rest * rest;
        }
        save(squares, &left_[i]);
      }
  }

  double tolerance_, negligible_ = 0;
  Matrix<double> l_;
  std::vector<double> left_;  // the squared size of each row, outside the span of the pivots
  std::vector<int> pivots_;
};

// The upper triangle of a a'. Two real rows pass for one complex row.
Matrix<double> gram_matrix(View<double> a) {
  const int n = a.rows, pairs = (n + 1) / 2;
  Matrix<double> result = zeros<double>(2 * pairs, n);
  const View<Complex> left(reinterpret_cast<Complex*>(a.data), pairs, a.cols, a.stride / 2);
  const View<Complex> gram(reinterpret_cast<Complex*>(result.data), pairs, n);
  const int band = n > 256 ? 64 : 2 * vector_bytes() / static_cast<int>(sizeof(Complex));  // whole tiles of the product
  for (int i = 0; i < pairs; i += band) {
    const int rows = std::min(band, pairs - i), cols = n - 2 * i;
    multiply_add(1, left.block(i, 0, rows, a.cols), a.block(2 * i, 0, cols, a.cols), Op::transposed,
                 gram.block(i, 2 * i, rows, cols), 0);
  }
  return result;
}

Matrix<double> padded_copy(View<double> a) {
  Matrix<double> result = zeros<double>(padded(a.rows), a.cols);
  copy<double, double>(a, result);
  return result;
}

}  // namespace

Interpolation interpolate_rows(View<double> a, double tolerance) {
  const bool by_gram = tolerance >= finest_by_gram;
  const Matrix<double> work = by_gram ? gram_matrix(a) : padded_copy(a);
  PivotedRows rows(a.rows, tolerance);
  with_simd(vector_bytes(), [&](auto bytes) FPM_INLINE_LAMBDA {
    if (by_gram)
      rows.factor_gram_matrix<bytes>(work);
    else
      rows.orthogonalize<bytes>(work);
    rows.divide_by_triangle<bytes>();
  });
  return rows.result();
}

}  // namespace fpm
