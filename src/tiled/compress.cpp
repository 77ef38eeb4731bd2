// a = Q B + R, a few terms at a time and nearly all in products. The largest rows of R show where its range lies,
// Y = R conj(rows)' is half a step of the power method from there, and Q is Y made orthonormal.
#include <array>
#include <cmath>
#include <numeric>

#include "tiled/tile.hpp"
#include "tiled/vectors.hpp"

namespace fpm {
namespace {

constexpr int terms_per_step = 8;

// A term with a smaller norm than this many tolerances is spread over enough rows to be left in the residual.
constexpr double least_term = 1.5;

template <class T>
std::vector<RealOf<T>> row_squares(View<T> a) {
  std::vector<RealOf<T>> squares(a.rows);
  with_vectors<T>([&](auto simd) FPM_INLINE_LAMBDA {
    for (int i = 0; i < a.rows; i += simd.step) {
      typename decltype(simd)::V sums[4] = {};
      int j = 0;
      for (; j + 4 <= a.cols; j += 4)
        for (int s = 0; s < 4; ++s) sums[s] += simd.at(&a(i, j + s)) * simd.at(&a(i, j + s));
      for (; j < a.cols; ++j) sums[0] += simd.at(&a(i, j)) * simd.at(&a(i, j));
      const auto sum = sums[0] + sums[1] + sums[2] + sums[3];
      for (int lane = 0; lane < std::min(simd.step, a.rows - i) * parts_of<T>; ++lane)
        squares[i + lane / parts_of<T>] += sum[lane];
    }
  });
  return squares;
}

template <class T>
std::vector<RealOf<T>> column_squares(View<T> a) {
  std::vector<RealOf<T>> squares(a.cols);
  with_vectors<T>([&](auto simd) FPM_INLINE_LAMBDA {
    for (int j = 0; j < a.cols; ++j) squares[j] = std::real(simd.dot(a.column(j), a.column(j), a.rows));
  });
  return squares;
}

// By Gram and Schmidt, largest column first, and twice over since the columns are nearly dependent.
template <class T>
void orthonormalize(View<T> y) {
  with_vectors<T>([&](auto simd) FPM_INLINE_LAMBDA {
    const auto square = [&](int j) FPM_INLINE_LAMBDA { return std::real(simd.dot(y.column(j), y.column(j), y.rows)); };
    const auto project = [&](int from, int j) FPM_INLINE_LAMBDA {
      simd.add_multiple(-simd.dot(y.column(from), y.column(j), y.rows), y.column(from), y.column(j), y.rows);
    };
    for (int j = 0; j < y.cols; ++j) {
      int best = j;
      RealOf<T> most = 0;
      for (int k = j; k < y.cols; ++k)
        if (const auto size = square(k); size > most) best = k, most = size;
      std::swap_ranges(y.column(j), y.column(j) + (best == j ? 0 : y.rows), y.column(best));
      for (int k = 0; k < j; ++k) project(k, j);
      const auto left = square(j);
      simd.scale(left > most / 4 ? 1 / std::sqrt(left) : 0, y.column(j), y.rows);
      for (int k = j + 1; k < y.cols; ++k) project(j, k);
    }
  });
}

// Neighbouring rows are alike, so each of a few stretches gives its largest. They are scaled to length 1.
template <class T>
void choose_rows(View<T> a, const std::vector<RealOf<T>>& squares, View<T> chosen) {
  for (int s = 0; s < chosen.cols; ++s) {
    const auto largest =
        std::max_element(squares.begin() + a.rows * s / chosen.cols, squares.begin() + a.rows * (s + 1) / chosen.cols);
    const RealOf<T> scale = *largest > 0 ? 1 / std::sqrt(*largest) : 0;
    for (int j = 0; j < a.cols; ++j)
      chosen(j, s) = conjugate(a(static_cast<int>(largest - squares.begin()), j)) * scale;
  }
}

template <class Real>
std::vector<Real> largest_from_each_on(std::vector<Real> squares) {
  Real most = 0;
  for (auto square = squares.rbegin(); square != squares.rend(); ++square)
    *square = std::sqrt(most = std::max(most, *square));
  return squares;
}

// The norm of a dense tile is taken for that of its largest column, which its neighbours about double.
template <class T>
std::vector<RealOf<T>> dense_size(View<T> a) {
  std::vector<RealOf<T>> sizes = largest_from_each_on(column_squares(a));
  return {sizes.empty() ? 0 : 2 * sizes[0]};
}

}  // namespace

template <class T>
Tile<T> compressed(Padded<T> a, double tol) {
  const int m = a.rows, n = a.cols;
  if (std::min(m, n) < 2 * terms_per_step) return {std::move(a), {}, {}};
  const int most_rank = m * n / (m + n);
  const Padded<T> residual = Padded<T>::copy_of(a, m), q(m, most_rank + terms_per_step), b(q.cols, n);
  const Padded<T> chosen(n, terms_per_step), adjoint(terms_per_step, m), terms(terms_per_step, n);
  int rank = 0;
  for (;;) {
    const auto squares = row_squares<T>(residual);
    if (*std::max_element(squares.begin(), squares.end()) <= tol * tol) break;
    const View<T> y = q.columns(rank, terms_per_step);
    choose_rows<T>(residual, squares, chosen);
    multiply<T>(residual, chosen, Op::plain, Into::set, y);
    orthonormalize(y);
    for (int i = 0; i < m; ++i)
      for (int s = 0; s < terms_per_step; ++s) adjoint(s, i) = conjugate(y(i, s));
    multiply<T>(adjoint, residual, Op::plain, Into::set, terms);

    const auto sizes = row_squares<T>(terms);
    int kept = 0;
    for (int s = 0; s < terms_per_step; ++s) {
      if (s > 0 && !(sizes[s] > least_term * least_term * tol * tol)) continue;
      if (kept < s) std::copy_n(y.column(s), m, y.column(kept));
      for (int j = 0; j < n; ++j) assign(b(rank + kept, j), terms(s, j));
      ++kept;
    }
    if (rank + kept > most_rank) return {std::move(a), {}, {}};
    multiply<T>(y.columns(0, kept), b.block(rank, 0, kept, n), Op::plain, Into::subtract, residual);
    rank += kept;
  }
  return {Padded<T>::copy_of(q.columns(0, rank), m), Padded<T>::copy_of(b.block(0, 0, rank, n), rank), {}};
}

template <class T>
void measure(Tile<T>& tile) {
  tile.sizes = tile.right ? largest_from_each_on(row_squares<T>(*tile.right)) : dense_size<T>(tile.left);
}

template <class T>
void measure(FacingTile<T>& tile) {
  tile.sizes = tile.right ? largest_from_each_on(column_squares<T>(*tile.right)) : dense_size<T>(tile.left);
}

#define FPM_INSTANTIATE(T)                        \
  template Tile<T> compressed(Padded<T>, double); \
  template void measure(Tile<T>&);                \
  template void measure(FacingTile<T>&);
FPM_FOR_EACH_SCALAR(FPM_INSTANTIATE)

}  // namespace fpm
