// Large products go to BLAS. Most are far too small to repay its packing, or mix precisions, and run here.
#include <utility>

#include "dense/algebra.hpp"
#include "dense/lapack.hpp"
#include "dense/simd.hpp"
#include "support/phase.hpp"

namespace fpm {
namespace {

// Zeroes the first `count` complex numbers.
template <class V, std::size_t... Lane>
FPM_INLINE V without_first(int count, V v, std::index_sequence<Lane...>) {
  using Real = std::remove_reference_t<decltype(v[0])>;
  return V{Lane...} >= static_cast<Real>(2 * count) ? v : V{};
}

// c += sign * a * b, where entry (l, j) of b is at b[l * b_down + j * b_across].
template <class Real, class A, class B>
struct Product {
  Real sign;
  View<std::complex<A>> a;
  const B* b;
  std::ptrdiff_t b_down, b_across;
  View<std::complex<Real>> c;

  // Columns j to j + Cols of Rows vectors. The first starts at row i and the last at `last`, where it may overlap by
  // `done` rows what came before.
  template <int Bytes, int Rows, int Cols>
  FPM_INLINE void tile(int i, int last, int done, int j) const {
    using V = Vector<Real, Bytes>;
    constexpr auto lanes = std::make_index_sequence<Bytes / sizeof(Real)>{};
    V by_real[Rows][Cols] = {}, by_imag[Rows][Cols] = {};
    for (int l = 0; l < a.cols; ++l) {
      // A solve reads each b once, from memory, and the next lies behind it.
      if constexpr (Rows == 1) __builtin_prefetch(reinterpret_cast<const char*>(b + j * a.cols + l * Cols) + 4096);
      V left[Rows];
#pragma GCC unroll 2
      for (int r = 0; r < Rows; ++r) left[r] = load<Real, Bytes>(reinterpret_cast<A*>(&a(r == Rows - 1 ? last : i, l)));
#pragma GCC unroll 6
      for (int s = 0; s < Cols; ++s) {
        const B& right = b[l * b_down + (j + s) * b_across];
#pragma GCC unroll 2
        for (int r = 0; r < Rows; ++r) {
          by_real[r][s] += left[r] * static_cast<Real>(std::real(right));
          if constexpr (!std::is_floating_point_v<B>) by_imag[r][s] += left[r] * static_cast<Real>(right.imag());
        }
      }
    }
#pragma GCC unroll 6
    for (int s = 0; s < Cols; ++s) {
      V sums[Rows];
      Real* places[Rows];
#pragma GCC unroll 2
      for (int r = 0; r < Rows; ++r) {
        V sum = by_real[r][s];
        if constexpr (!std::is_floating_point_v<B>) sum += times_i(by_imag[r][s], lanes);
        places[r] = reinterpret_cast<Real*>(&c(r == Rows - 1 ? last : i, j + s));
        sums[r] = load<Real, Bytes>(places[r]) + sign * (Rows == 1 ? without_first(done, sum, lanes) : sum);
      }
#pragma GCC unroll 2
      for (int r = 0; r < Rows; ++r) save(sums[r], places[r]);
    }
  }

  template <int Bytes, int Rows>
  FPM_INLINE void strip(int i, int last, int done) const {
    constexpr int widest = Bytes == 64 || std::is_floating_point_v<B> ? 6 : 3;  // what the registers hold
    int j = 0;
    for (; j + widest <= c.cols; j += widest) tile<Bytes, Rows, widest>(i, last, done, j);
    for (; j + 2 <= c.cols; j += 2) tile<Bytes, Rows, 2>(i, last, done, j);
    if (j < c.cols) tile<Bytes, Rows, 1>(i, last, done, j);
  }

  template <int Bytes>
  FPM_INLINE void run() const {
    constexpr int step = Bytes / sizeof(std::complex<Real>);
    if constexpr (step > 1)
      if (c.rows < step) return run<Bytes / 2>();
    int i = 0;
    for (; c.rows - i > step; i += 2 * step) strip<Bytes, 2>(i, std::min(i + step, c.rows - step), 0);
    if (i < c.rows) strip<Bytes, 1>(0, c.rows - step, step - (c.rows - i));
  }
};

// c[j] += sign * (x . column j of b)
template <int Bytes, class Real, class Stored>
FPM_INLINE void dot_products(Real sign, const std::complex<Real>* x, View<std::complex<Stored>> b,
                             std::complex<Real>* c) {
  using V = Vector<Real, Bytes>;
  constexpr int step = Bytes / sizeof(std::complex<Real>);
  constexpr auto lanes = std::make_index_sequence<Bytes / sizeof(Real)>{};
  if constexpr (step > 1)
    if (b.rows < step) return dot_products<Bytes / 2>(sign, x, b, c);
  const int last = b.rows - step, whole = (b.rows - 1) / step * step;
  const V tail = without_first(whole - last, load<Real, Bytes>(reinterpret_cast<const Real*>(x + last)), lanes);
  for (int j = 0; j < b.cols; ++j) {
    V entries = load<Real, Bytes>(reinterpret_cast<Stored*>(&b(last, j)));
    V straight = entries * tail, crossed = entries * times_i(tail, lanes);
    for (int i = 0; i < whole; i += step) {
      const V part = load<Real, Bytes>(reinterpret_cast<const Real*>(x + i));
      entries = load<Real, Bytes>(reinterpret_cast<Stored*>(&b(i, j)));
      straight += entries * part;
      crossed += entries * times_i(part, lanes);
    }
    // Re(b x) is the even lane of `straight` less the odd one, and Im(b x) the odd lane of `crossed` less the even.
    const auto real = pair_sum<Real, Bytes>(straight), imag = pair_sum<Real, Bytes>(crossed);
    c[j] += std::complex<Real>(sign * (real[0] - real[1]), sign * (imag[1] - imag[0]));
  }
}

template <class Real, class A, class B>
void run(const Product<Real, A, B>& product) {
  with_simd(vector_bytes(), [&](auto bytes) FPM_INLINE_LAMBDA {
    const Product<Real, A, B> in_registers = product;
    in_registers.template run<bytes>();
  });
}

}  // namespace

template <class Real, class B>
void multiply_add(int sign, View<std::complex<Real>> a, View<B> b, Op op, View<std::complex<Real>> c) {
  using T = std::complex<Real>;
  if (c.size() == 0 || a.cols == 0) return;
  count_flops((std::is_floating_point_v<B> ? 4.0 : 8.0) * a.cols * static_cast<double>(c.size()));

  if constexpr (std::is_same_v<B, T>)
    if (a.cols > 192 && c.rows > 192 && c.cols > 16)
      return lapack::gemm<T>()('N', op == Op::plain ? 'N' : 'T', c.rows, c.cols, a.cols, T(sign), a.data, a.stride,
                               b.data, b.stride, T(1), c.data, c.stride, 1, 1);
  if constexpr (!std::is_floating_point_v<B>)
    if (c.rows == 1 && a.stride == 1 && c.stride == 1) {  // one row: vectorize along the columns of b
      if (op == Op::transposed)
        return run(Product<Real, typename B::value_type, T>{Real(sign), b, a.data, 1, 0, {c.data, c.cols, 1}});
      return with_simd(vector_bytes(),
                       [&](auto bytes) FPM_INLINE_LAMBDA { dot_products<bytes>(Real(sign), a.data, b, c.data); });
    }
  run(Product<Real, Real, B>{Real(sign), a, b.data, op == Op::plain ? 1 : b.stride, op == Op::plain ? b.stride : 1, c});
}

using Single = std::complex<float>;
template void multiply_add(int, View<Single>, View<Single>, Op, View<Single>);
template void multiply_add(int, View<Single>, View<float>, Op, View<Single>);
template void multiply_add(int, View<Complex>, View<Single>, Op, View<Complex>);
template void multiply_add(int, View<Complex>, View<float>, Op, View<Complex>);
template void multiply_add(int, View<Complex>, View<Complex>, Op, View<Complex>);
template void multiply_add(int, View<Complex>, View<double>, Op, View<Complex>);

}  // namespace fpm
