#include "dense/interpolative.hpp"

#include <cmath>

#include "dense/algebra.hpp"
#include "dense/lapack.hpp"
#include "dense/simd.hpp"
#include "support/phase.hpp"

namespace fpm {
namespace {

// The Gram matrix squares the condition number, so in double precision it resolves no finer tolerance than this.
constexpr double finest_by_gram = 1e-7;

// a'[:, pivots] = Q R. The first `rank` rows of R are valid, and pivots count from 1.
struct Triangle {
  Matrix<double> r;
  std::vector<lapack::Int> pivots;
  lapack::Int rank = 0;
};

Triangle by_gram_matrix(View<double> a, double tolerance) {
  const int n = a.rows, pairs = (n + 1) / 2;
  Triangle result{zeros<double>(2 * pairs, n), std::vector<lapack::Int>(n)};
  // Two real rows pass for one complex row. Only the upper triangle is needed.
  const View<Complex> left(reinterpret_cast<Complex*>(a.data), pairs, a.cols, a.stride / 2);
  const View<Complex> gram(reinterpret_cast<Complex*>(result.r.data), pairs, n);
  const int band = 2 * vector_bytes() / static_cast<int>(sizeof(Complex));  // the height of the product's tile
  for (int i = 0; i < pairs; i += band) {
    const int rows = std::min(band, pairs - i), cols = n - 2 * i;
    multiply_add(1, left.block(i, 0, rows, a.cols), a.block(2 * i, 0, cols, a.cols), Op::transposed,
                 gram.block(i, 2 * i, rows, cols));
  }
  double largest = 0;
  for (int i = 0; i < n; ++i) largest = std::max(largest, result.r(i, i));
  std::vector<double> work(2 * static_cast<std::size_t>(n));
  lapack::Int info = 0;
  lapack::dpstrf_('U', n, result.r.data, result.r.stride, result.pivots.data(), result.rank,
                  tolerance * tolerance * largest, work.data(), info, 1);
  if (result.rank == 0)  // it may have left before it numbered the rows
    for (int i = 0; i < n; ++i) result.pivots[i] = i + 1;
  return result;
}

Triangle by_pivoted_qr(View<double> a, double tolerance) {
  const int m = a.cols, n = a.rows;
  Triangle result{Matrix<double>(m, n), std::vector<lapack::Int>(n)};
  transpose<double>(a, result.r);
  std::vector<double> tau(n), work(64 * static_cast<std::size_t>(n + 1));
  lapack::Int info = 0;
  lapack::dgeqp3_(m, n, result.r.data, std::max(m, 1), result.pivots.data(), tau.data(), work.data(), length(work),
                  info);
  count_flops(2.0 * m * n * n);
  lapack::Int& rank = result.rank;
  while (rank < std::min(m, n) && std::abs(result.r(rank, rank)) > tolerance * std::abs(result.r(0, 0))) ++rank;
  return result;
}

}  // namespace

Interpolation interpolate_rows(View<double> a, double tolerance) {
  const bool by_gram = tolerance >= finest_by_gram || a.cols == 0;
  const Triangle triangle = by_gram ? by_gram_matrix(a, tolerance) : by_pivoted_qr(a, tolerance);
  const int rank = triangle.rank, rest = a.rows - rank;

  Interpolation result{std::vector<int>(a.rows), Matrix<double>(rank, rest)};
  for (int i = 0; i < a.rows; ++i) result.order[i] = triangle.pivots[i] - 1;
  if (rank == 0 || rest == 0) return result;
  copy<double, double>(triangle.r.block(0, rank, rank, rest), result.weights);
  lapack::dtrsm_('L', 'U', 'N', 'N', rank, rest, 1.0, triangle.r.data, triangle.r.stride, result.weights.data, rank, 1,
                 1, 1, 1);
  count_flops(1.0 * rank * rank * a.rows);
  return result;
}

}  // namespace fpm
