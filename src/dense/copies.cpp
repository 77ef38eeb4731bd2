// Columns are short, so no loop here ends in single entries: its last vector overlaps the one before.
#include "dense/algebra.hpp"
#include "platform/simd.hpp"

namespace fpm {
namespace {

// b = combine(a, b)
template <int Bytes, class Real, class Combine>
FPM_INLINE void combine_blocks(View<std::complex<Real>> a, View<std::complex<Real>> b, const Combine& combine) {
  constexpr int step = Bytes / sizeof(std::complex<Real>);
  if constexpr (step > 1)
    if (a.rows < step) return combine_blocks<Bytes / 2>(a, b, combine);
  for (int j = 0; j < a.cols; ++j) {
    const auto result = [&](int i) FPM_INLINE_LAMBDA {
      return combine(load<Real, Bytes>(reinterpret_cast<Real*>(&a(i, j))),
                     load<Real, Bytes>(reinterpret_cast<Real*>(&b(i, j))));
    };
    const int last = a.rows - step;
    const auto tail = result(last);
    for (int i = 0; i < last; i += step) save(result(i), &b(i, j));
    save(tail, &b(last, j));
  }
}

// A square of complex numbers with a vector for each column.
template <class Real, int Bytes>
struct Tile {
  using T = std::complex<Real>;
  using V = Vector<Real, Bytes>;
  static constexpr int order = Bytes / sizeof(T);
  static constexpr auto lanes = std::make_index_sequence<2 * order>{};

  V columns[order];

  // Each perfect shuffle rotates the bits of the pair (column, row) by one.
  static FPM_INLINE Tile transposed(View<T> a, int i, int j) {
    Tile tile;
#pragma GCC unroll 8
    for (int k = 0; k < order; ++k) tile.columns[k] = load<Real, Bytes>(reinterpret_cast<Real*>(&a(i, j + k)));
#pragma GCC unroll 3
    for (int done = 1; done < order; done *= 2) {
      const Tile before = tile;
#pragma GCC unroll 8
      for (int k = 0; k < order; ++k) {
        const V low = before.columns[k / 2], high = before.columns[(k + order) / 2];
        tile.columns[k] = k % 2 == 0 ? interleaved<0>(low, high, lanes) : interleaved<order>(low, high, lanes);
      }
    }
    return tile;
  }

  FPM_INLINE void put(View<T> a, int i, int j) const {
#pragma GCC unroll 8
    for (int k = 0; k < order; ++k) save(columns[k], &a(i, j + k));
  }

  FPM_INLINE void put_above_diagonal(View<T> a, int i, int j) const {
#pragma GCC unroll 8
    for (int k = 0; k < order; ++k) {
      const V old = load<Real, Bytes>(reinterpret_cast<Real*>(&a(i, j + k)));
      save(numbers(lanes) < static_cast<Real>(2 * (j + k - i)) ? columns[k] : old, &a(i, j + k));
    }
  }

 private:
  template <int First, std::size_t... Lane>
  static FPM_INLINE V interleaved(V a, V b, std::index_sequence<Lane...>) {
    return __builtin_shufflevector(a, b, (First + Lane / 4 * 2 + Lane % 2 + Lane / 2 % 2 * 2 * order)...);
  }

  template <std::size_t... Lane>
  static FPM_INLINE V numbers(std::index_sequence<Lane...>) {
    return V{Lane...};
  }
};

template <int Bytes, class Real>
FPM_INLINE void transpose_tiles(View<std::complex<Real>> a, View<std::complex<Real>> b) {
  constexpr int step = Tile<Real, Bytes>::order;
  if constexpr (step > 1)
    if (std::min(a.rows, a.cols) < step) return transpose_tiles<Bytes / 2>(a, b);
  for (int down = 0; down < a.rows; down += step)
    for (int across = 0; across < a.cols; across += step) {
      const int i = std::min(down, a.rows - step), j = std::min(across, a.cols - step);
      Tile<Real, Bytes>::transposed(a, i, j).put(b, j, i);
    }
}

template <int Bytes, class Real>
FPM_INLINE void mirror_tiles(View<std::complex<Real>> a) {
  constexpr int step = Tile<Real, Bytes>::order;
  if constexpr (step > 1)
    if (a.rows < step) return mirror_tiles<Bytes / 2>(a);
  for (int down = 0; down < a.rows; down += step)
    for (int across = 0; across <= down; across += step) {
      const int i = std::min(down, a.rows - step), j = std::min(across, i);
      const auto tile = Tile<Real, Bytes>::transposed(a, i, j);
      if (j + step <= i)
        tile.put(a, j, i);
      else
        tile.put_above_diagonal(a, j, i);
    }
}

}  // namespace

template <class Real>
void copy_block(View<std::complex<Real>> a, View<std::complex<Real>> b) {
  if (a.rows == 0) return;
  with_simd(vector_bytes(), [&](auto bytes) FPM_INLINE_LAMBDA {
    combine_blocks<bytes>(a, b, [](auto from, auto) FPM_INLINE_LAMBDA { return from; });
  });
}

template <class Real>
void subtract_block(View<std::complex<Real>> a, View<std::complex<Real>> b) {
  if (a.rows == 0) return;
  with_simd(vector_bytes(), [&](auto bytes) FPM_INLINE_LAMBDA {
    combine_blocks<bytes>(a, b, [](auto from, auto to) FPM_INLINE_LAMBDA { return to - from; });
  });
}

template <class Real>
void copy_transposed(View<std::complex<Real>> a, View<std::complex<Real>> b) {
  with_simd(vector_bytes(), [&](auto bytes) FPM_INLINE_LAMBDA { transpose_tiles<bytes>(a, b); });
}

template <class From, class To>
void convert(View<std::complex<From>> a, View<std::complex<To>> b) {
  with_simd(vector_bytes(), [=](auto) {
    for (int j = 0; j < a.cols; ++j)
      std::copy_n(reinterpret_cast<From*>(a.column(j)), 2 * a.rows, reinterpret_cast<To*>(b.column(j)));
  });
}

template <class T>
void mirror_lower(View<T> a) {
  with_simd(vector_bytes(), [&](auto bytes) FPM_INLINE_LAMBDA { mirror_tiles<bytes>(a); });
}

using Single = std::complex<float>;
template void copy_block(View<Single>, View<Single>);
template void copy_block(View<Complex>, View<Complex>);
template void subtract_block(View<Single>, View<Single>);
template void subtract_block(View<Complex>, View<Complex>);
template void copy_transposed(View<Single>, View<Single>);
template void copy_transposed(View<Complex>, View<Complex>);
template void convert(View<Single>, View<Single>);
template void convert(View<Single>, View<Complex>);
template void convert(View<Complex>, View<Single>);
template void convert(View<Complex>, View<Complex>);
template void mirror_lower(View<Single>);
template void mirror_lower(View<Complex>);

}  // namespace fpm
