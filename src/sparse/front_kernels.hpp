// The arithmetic on one front. S is float or double, real or complex. Columns are padded to whole vectors.
#pragma once

#include "dense/matrix.hpp"
#include "platform/simd.hpp"

namespace fpm {

// A vector of consecutive entries of a column.
template <class S, int Bytes>
struct Strip {
  using Real = decltype(std::abs(S{}));
  using V = Vector<Real, Bytes>;
  static constexpr bool real = std::is_floating_point_v<S>;
  static constexpr int size = Bytes / sizeof(S);
  static constexpr auto lanes = std::make_index_sequence<Bytes / sizeof(Real)>{};

  static FPM_INLINE V at(const S* first) { return load<Real, Bytes>(reinterpret_cast<const Real*>(first)); }

  // sum + v * factor
  static FPM_INLINE V add(V sum, V v, S factor) {
    sum += v * std::real(factor);
    if constexpr (!real) sum += times_i(v, lanes) * factor.imag();
    return sum;
  }

  // The number of the entry in each lane, and the entry 1 in each.
  template <std::size_t... Lane>
  static FPM_INLINE V numbers(std::index_sequence<Lane...>) {
    return V{(real ? Lane : Lane / 2)...};
  }
  template <std::size_t... Lane>
  static FPM_INLINE V ones(std::index_sequence<Lane...>) {
    return V{(real ? 1 : 1 - Lane % 2)...};
  }
};

template <class S>
auto squared(S value) {
  return std::real(value) * std::real(value) + std::imag(value) * std::imag(value);
}

template <class S>
S reciprocal(S value) {
  if constexpr (std::is_floating_point_v<S>)
    return 1 / value;
  else
    return std::conj(value) * (1 / squared(value));
}

// The squared norm of a padded column without its first `skipped` entries.
template <int Bytes, class S>
FPM_INLINE auto squared_norm_from(int skipped, const S* column, int count) {
  using Part = Strip<S, Bytes>;
  using Real = typename Part::Real;
  typename Part::V sums{}, zero{};
  for (int i = 0; i < count; i += Part::size) {
    const auto part = Part::at(column + i);
    sums += Part::numbers(Part::lanes) >= static_cast<Real>(skipped - i) ? part * part : zero;
  }
  const auto pair = pair_sum<Real, Bytes>(sums);
  return pair[0] + pair[1];
}

// One step of Gauss-Jordan elimination on padded columns. `factors` is room for a row.
template <int Bytes, class S>
FPM_INLINE void pivot_on(int k, View<S> a, S* factors) {
  using Part = Strip<S, Bytes>;
  const typename Part::V zero{};
  for (int j = 0; j < a.cols; ++j) assign(factors[j], a(k, j));
  const S scale = -reciprocal(factors[k]);
  for (int i = 0; i < a.rows; i += Part::size) {
    const auto in_row = Part::numbers(Part::lanes) == static_cast<typename Part::Real>(k - i);
    const auto column = Part::add(zero, in_row ? -Part::ones(Part::lanes) : Part::at(&a(i, k)), scale);
    for (int j = 0; j < a.cols; ++j) save(Part::add(in_row ? zero : Part::at(&a(i, j)), column, factors[j]), &a(i, j));
    save(column, &a(i, k));
  }
}

// Tiles of an update have this many columns. They may run over the edges of the matrices, which have room for that.
constexpr int tile_width = 4;

// to = from + a * b on a tile of Rows vectors, where entry (l, j) of b is at b[l * down + j * across].
template <int Bytes, int Rows, class S>
FPM_INLINE void update_tile(View<S> from, View<S> a, const S* b, std::ptrdiff_t down, std::ptrdiff_t across, View<S> to,
                            int i, int j) {
  using Part = Strip<S, Bytes>;
  typename Part::V sums[Rows][tile_width];
#pragma GCC unroll 8
  for (int n = 0; n < Rows * tile_width; ++n)
    sums[n % Rows][n / Rows] = Part::at(&from(i + n % Rows * Part::size, j + n / Rows));
  for (int l = 0; l < a.cols; ++l) {
#pragma GCC unroll 8
    for (int n = 0; n < Rows * tile_width; ++n)
      sums[n % Rows][n / Rows] = Part::add(sums[n % Rows][n / Rows], Part::at(&a(i + n % Rows * Part::size, l)),
                                           b[l * down + (j + n / Rows) * across]);
  }
#pragma GCC unroll 8
  for (int n = 0; n < Rows * tile_width; ++n)
    save(sums[n % Rows][n / Rows], &to(i + n % Rows * Part::size, j + n / Rows));
}

}  // namespace fpm
