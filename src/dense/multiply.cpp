// Most products are far too small to repay the packing that BLAS does, or mix precisions. Large ones are cut into
// blocks that fit the caches, and go through the same kernel.
#include <utility>

#include "dense/algebra.hpp"
#include "platform/simd.hpp"
#include "support/phase.hpp"

namespace fpm {
namespace {

// Zeroes the first `count` complex numbers.
template <class V, std::size_t... Lane>
FPM_INLINE V without_first(int count, V v, std::index_sequence<Lane...>) {
  using Real = std::remove_reference_t<decltype(v[0])>;
  return V{Lane...} >= static_cast<Real>(2 * count) ? v : V{};
}

// A vector of -sign and sign in turn. The product reads it from memory, having no registers to spare.
template <class Real>
const Real* alternating(int sign) {
  static constexpr Real signs[] = {-1, 1, -1, 1, -1, 1, -1, 1, -1, 1, -1, 1, -1, 1, -1, 1, -1};
  return sign > 0 ? signs : signs + 1;
}

template <class V, std::size_t... Lane>
FPM_INLINE V parts_swapped(V v, std::index_sequence<Lane...>) {
  return __builtin_shufflevector(v, v, (Lane ^ 1)...);
}

// A complex number in every pair of lanes.
template <int Bytes, class Real>
FPM_INLINE Vector<Real, Bytes> broadcast(const std::complex<Real>& value) {
  Vector<Real, Bytes> result{};
  if constexpr (std::is_same_v<Real, float>) {
    std::uint64_t bits = 0;
    std::memcpy(&bits, &value, sizeof bits);
    save(Vector<std::uint64_t, Bytes>{} + bits, &result);
  } else {
    for (std::size_t lane = 0; lane < Bytes / sizeof(Real); ++lane)
      result[lane] = lane % 2 ? value.imag() : value.real();
  }
  return result;
}

// c += sign * a * b, where entry (l, j) of b is at b[l * b_down + j * b_across].
template <class Real, class A, class B>
struct Product {
  const Real* signs;
  View<std::complex<A>> a;
  const B* b;
  std::ptrdiff_t b_down, b_across;
  View<std::complex<Real>> c;
  std::ptrdiff_t ahead;

  // Columns j to j + Cols of Rows vectors. The first starts at row i and the last at `last`, where it may overlap by
  // `done` rows what came before.
  template <int Bytes, int Rows, int Cols>
  FPM_INLINE void tile(int i, int last, int done, int j) const {
    using V = Vector<Real, Bytes>;
    constexpr auto lanes = std::make_index_sequence<Bytes / sizeof(Real)>{};
    V by_real[Rows][Cols] = {}, by_imag[Rows][Cols] = {};
    if constexpr (Rows == 2 && Cols > 2)
      for (int s = 0; s < Cols; ++s) prefetch_ahead(&c(i, j + s), 0), prefetch_ahead(&c(last, j + s), Bytes - 1);
    for (int l = 0; l < a.cols; ++l) {
      if constexpr (Cols > 1) {
        prefetch_ahead(b + j * a.cols + l * Cols, ahead);
      } else {  // a single row has swapped the roles of a and b
        prefetch_ahead(&a(last, l), ahead);
        if constexpr (Rows == 2) prefetch_ahead(&a(i, l), ahead);
      }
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
        V sum = by_real[r][s] * signs[1];
        if constexpr (!std::is_floating_point_v<B>)
          sum += parts_swapped(by_imag[r][s], lanes) * load<Real, Bytes>(signs);
        places[r] = reinterpret_cast<Real*>(&c(r == Rows - 1 ? last : i, j + s));
        sums[r] = load<Real, Bytes>(places[r]) + (Rows == 1 ? without_first(done, sum, lanes) : sum);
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
template <class Real, class Stored>
struct DotProducts {
  Real sign;
  const std::complex<Real>* x;
  View<std::complex<Stored>> b;
  std::complex<Real>* c;
  std::ptrdiff_t ahead;

  template <int Bytes, int Cols, std::size_t... Lane>
  FPM_INLINE void columns(int j, std::index_sequence<Lane...> lanes) const {
    using V = Vector<Real, Bytes>;
    constexpr int step = Bytes / sizeof(std::complex<Real>);
    V real[Cols] = {}, imag[Cols] = {};  // the lanes of each add up to that part of the product
    const auto add = [&](int i, int done) FPM_INLINE_LAMBDA {
      const V part = without_first(done, load<Real, Bytes>(reinterpret_cast<const Real*>(x + i)), lanes);
      const V conjugate = part * V{(Lane % 2 == 0 ? 1 : -1)...};
      const V swapped = parts_swapped(part, lanes);
#pragma GCC unroll 4
      for (int s = 0; s < Cols; ++s) {
        prefetch_ahead(&b(i, j + s), ahead);
        const V entries = load<Real, Bytes>(reinterpret_cast<Stored*>(&b(i, j + s)));
        real[s] += entries * conjugate;
        imag[s] += entries * swapped;
      }
    };
    int i = 0;
    for (; i + step < b.rows; i += step) add(i, 0);
    add(b.rows - step, i + step - b.rows);
#pragma GCC unroll 4
    for (int s = 0; s < Cols; ++s) {
      const V pairs = __builtin_shufflevector(real[s], imag[s], (Lane + Lane % 2 * 2 * step)...) +
                      __builtin_shufflevector(real[s], imag[s], ((Lane ^ 1) + Lane % 2 * 2 * step)...);
      Real* place = reinterpret_cast<Real*>(c + j + s);
      save(load<Real, 2 * sizeof(Real)>(place) + sign * pair_sum<Real, Bytes>(pairs), place);
    }
  }

  template <int Bytes>
  FPM_INLINE void run() const {
    constexpr int step = Bytes / sizeof(std::complex<Real>);
    constexpr auto lanes = std::make_index_sequence<2 * step>{};
    if constexpr (step > 1)
      if (b.rows < step) return run<Bytes / 2>();
    int j = 0;
    for (; j + 4 <= b.cols; j += 4) columns<Bytes, 4>(j, lanes);
    for (; j < b.cols; ++j) columns<Bytes, 1>(j, lanes);
  }
};

// c += sign * x * op(b), for one row x and a real b, each of whose entries fills two lanes.
template <class Real, class Stored>
struct RowTimesReal {
  using T = std::complex<Real>;

  Real sign;
  const T* x;
  View<Stored> b;
  Op op;
  T* c;
  std::ptrdiff_t ahead;

  template <int Bytes, std::size_t... Lane>
  FPM_INLINE Vector<Real, Bytes> entries(int i, int j, std::index_sequence<Lane...>) const {
    prefetch_ahead(&b(i, j), ahead);
    if constexpr (sizeof...(Lane) == 2) {
      return Vector<Real, Bytes>{} + static_cast<Real>(b(i, j));
    } else {
      const auto half = load<Real, Bytes / 2>(&b(i, j));
      return __builtin_shufflevector(half, half, (Lane / 2)...);
    }
  }

  template <int Bytes, int Cols>
  FPM_INLINE void dot_products(int j) const {
    constexpr int step = Bytes / sizeof(T);
    constexpr auto lanes = std::make_index_sequence<2 * step>{};
    Vector<Real, Bytes> sums[Cols] = {};
    const auto add = [&](int i, int done) FPM_INLINE_LAMBDA {
      const auto part = without_first(done, load<Real, Bytes>(reinterpret_cast<const Real*>(x + i)), lanes);
#pragma GCC unroll 4
      for (int s = 0; s < Cols; ++s) sums[s] += entries<Bytes>(i, std::min(j + s, b.cols - 1), lanes) * part;
    };
    int i = 0;
    for (; i + step < b.rows; i += step) add(i, 0);
    add(b.rows - step, i + step - b.rows);
#pragma GCC unroll 4
    for (int s = 0; s < Cols; ++s) {
      Real* place = reinterpret_cast<Real*>(c + std::min(j + s, b.cols - 1));
      save(load<Real, sizeof(T)>(place) + (j + s < b.cols ? sign : 0) * pair_sum<Real, Bytes>(sums[s]), place);
    }
  }

  // Two vectors of c. The second may overlap the first, which may overlap by `done` entries what came before.
  template <int Bytes, std::size_t... Lane>
  FPM_INLINE void combination(int i, int last, int done, std::index_sequence<Lane...> lanes) const {
    Vector<Real, Bytes> sums[2] = {};
    for (int j = 0; j < b.cols; ++j) {
      const auto factor = broadcast<Bytes>(x[j]);
      sums[0] += entries<Bytes>(i, j, lanes) * factor;
      sums[1] += entries<Bytes>(last, j, lanes) * factor;
    }
    Real *first = reinterpret_cast<Real*>(c + i), *second = reinterpret_cast<Real*>(c + last);
    const auto before = load<Real, Bytes>(first);
    save(load<Real, Bytes>(second) + sign * sums[1], second);
    save(before + sign * without_first(done, sums[0], lanes), first);
  }

  template <int Bytes>
  FPM_INLINE void run() const {
    constexpr int step = Bytes / sizeof(T);
    if constexpr (step > 1)
      if (b.rows < step) return run<Bytes / 2>();
    if (op == Op::plain)
      for (int j = 0; j < b.cols; j += 4) dot_products<Bytes, 4>(j);
    else
      for (int next = 0; next < b.rows; next += 2 * step) {
        const int i = std::min(next, b.rows - step);
        combination<Bytes>(i, std::min(i + step, b.rows - step), next - i, std::make_index_sequence<2 * step>{});
      }
  }
};

template <class Kernel>
void run(const Kernel& kernel) {
  with_simd(vector_bytes(), [&](auto bytes) FPM_INLINE_LAMBDA {
    const Kernel in_registers = kernel;
    in_registers.template run<bytes>();
  });
}

template <class Real, class B>
void multiply_in_place(int sign, View<std::complex<Real>> a, View<B> b, Op op, View<std::complex<Real>> c,
                       std::ptrdiff_t ahead) {
  const bool plain = op == Op::plain;
  run(Product<Real, Real, B>{alternating<Real>(sign), a, b.data, plain ? 1 : b.stride, plain ? b.stride : 1, c, ahead});
}

constexpr int strip_bytes = 2 * cache_line, most_depth = 160;

template <class Real, class B>
void multiply_by_strips(int sign, View<std::complex<Real>> a, View<B> b, Op op, View<std::complex<Real>> c) {
  using T = std::complex<Real>;
  constexpr int height = strip_bytes / sizeof(T);
  alignas(cache_line) Real room[most_depth * strip_bytes / sizeof(Real)];
  for (int i = 0; i < c.rows; i += height) {
    const View<T> strip(reinterpret_cast<T*>(room), std::min(height, c.rows - i), a.cols, height);
    copy_block(a.block(i, 0, strip.rows, a.cols), strip);
    multiply_in_place<Real, B>(sign, strip, b, op, c.block(i, 0, strip.rows, c.cols), 0);
  }
}

// A block of b stays in the second cache while strips of a pass through the first. Workers take bands of them.
template <class Real, class B>
void multiply_by_blocks(int sign, View<std::complex<Real>> a, View<B> b, Op op, View<std::complex<Real>> c) {
  constexpr int band = 4 * strip_bytes / sizeof(std::complex<Real>), width = 2304 / sizeof(B);
  const int depth = (a.cols - 1) / ((a.cols - 1) / most_depth + 1) + 1;
  Matrix<B> block;
  for (int j = 0; j < c.cols; j += width)
    for (int l = 0; l < a.cols; l += depth) {
      const int n = std::min(width, c.cols - j), k = std::min(depth, a.cols - l);
      const View<B> part = op == Op::plain ? b.block(l, j, k, n) : b.block(j, l, n, k);
      block.reshape(part.rows + cache_line / sizeof(B), part.cols);  // no multiple of a cache way
      copy<B, B>(part, block);
      const auto by_strips = [&](int first, int end) {
        multiply_by_strips<Real, B>(sign, a.block(first, l, end - first, k), block, op,
                                    c.block(first, j, end - first, n));
      };
      parallel_ranges(c.rows, by_strips, band);
    }
}

}  // namespace

template <class Real, class B>
void multiply_add(int sign, View<std::complex<Real>> a, View<B> b, Op op, View<std::complex<Real>> c,
                  std::ptrdiff_t ahead) {
  using T = std::complex<Real>;
  if (c.size() == 0 || a.cols == 0) return;
  count_flops((std::is_floating_point_v<B> ? 4.0 : 8.0) * a.cols * static_cast<double>(c.size()));

  if (c.rows == 1 && a.stride == 1 && c.stride == 1) {  // one row: vectorize along the columns of b
    if constexpr (std::is_floating_point_v<B>) {
      return run(RowTimesReal<Real, B>{Real(sign), a.data, b, op, c.data, ahead});
    } else {
      using Stored = typename B::value_type;
      if (op == Op::plain) return run(DotProducts<Real, Stored>{Real(sign), a.data, b, c.data, ahead});
      // A few columns at a time, or a large b would be read across its cache lines and pages.
      for (int l = 0; l < b.cols; l += 32)
        run(Product<Real, Stored, T>{alternating<Real>(sign),
                                     b.columns(l, std::min(32, b.cols - l)),
                                     a.data + l,
                                     1,
                                     0,
                                     {c.data, c.cols, 1},
                                     ahead});
      return;
    }
  }
  const bool beyond_cache = (a.size() * sizeof(T) + b.size() * sizeof(B)) > (std::size_t{1} << 19);
  if (beyond_cache && c.rows >= 64 && c.cols >= 24) return multiply_by_blocks(sign, a, b, op, c);
  multiply_in_place(sign, a, b, op, c, ahead);
}

using Single = std::complex<float>;
template void multiply_add(int, View<Single>, View<Single>, Op, View<Single>, std::ptrdiff_t);
template void multiply_add(int, View<Single>, View<float>, Op, View<Single>, std::ptrdiff_t);
template void multiply_add(int, View<Complex>, View<Single>, Op, View<Complex>, std::ptrdiff_t);
template void multiply_add(int, View<Complex>, View<float>, Op, View<Complex>, std::ptrdiff_t);
template void multiply_add(int, View<Complex>, View<Complex>, Op, View<Complex>, std::ptrdiff_t);
template void multiply_add(int, View<Complex>, View<double>, Op, View<Complex>, std::ptrdiff_t);

}  // namespace fpm
