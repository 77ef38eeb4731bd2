// Between one column per problem and one problem per lane.
#include <utility>

#include "platform/simd.hpp"
#include "sparse/batch.hpp"

namespace fpm {
namespace {

// Interleaving the two halves of the list, once for each halving of its length, transposes it.
template <class V, std::size_t... Lane>
FPM_INLINE void transpose_square(V* rows, std::index_sequence<Lane...>) {
  constexpr int n = sizeof...(Lane);
#pragma GCC unroll 4
  for (int round = 1; round < n; round *= 2) {
    V next[n];
#pragma GCC unroll 8
    for (int i = 0; i < n / 2; ++i) {
      next[2 * i] = __builtin_shufflevector(rows[i], rows[n / 2 + i], (Lane / 2 + Lane % 2 * n)...);
      next[2 * i + 1] = __builtin_shufflevector(rows[i], rows[n / 2 + i], (Lane / 2 + Lane % 2 * n + n / 2)...);
    }
#pragma GCC unroll 16
    for (int i = 0; i < n; ++i) rows[i] = next[i];
  }
}

template <bool ToLanes, class Work, int Bytes>
FPM_INLINE void rearrange(const int* positions, View<std::complex<Work>> columns, LaneValues<Work> x) {
  constexpr int lanes = Bytes / sizeof(Work);
  for (int first = 0; first < columns.rows; first += lanes / 2) {
    const auto in_column = [&](int lane) { return reinterpret_cast<Work*>(&columns(first, lane)); };
    const auto in_lanes = [&](int part) {
      const std::ptrdiff_t row = first + part / 2, position = positions ? positions[row] : row;
      return x.data + (2 * position * x.sides + part % 2) * lanes;
    };
    const int parts = 2 * (columns.rows - first);
    Vector<Work, Bytes> square[lanes] = {};
#pragma GCC unroll 16
    for (int i = 0; i < lanes; ++i)
      if (ToLanes || i < parts) square[i] = load<Work, Bytes>(ToLanes ? in_column(i) : in_lanes(i));
    transpose_square(square, std::make_index_sequence<lanes>{});
#pragma GCC unroll 16
    for (int i = 0; i < lanes; ++i)
      if (!ToLanes || i < parts) save(square[i], ToLanes ? in_lanes(i) : in_column(i));
  }
}

template <bool ToLanes, class Work>
void rearrange(const int* positions, View<std::complex<Work>> columns, LaneValues<Work> x) {
  with_simd(columns.cols * static_cast<int>(sizeof(Work)),
            [=](auto bytes) FPM_INLINE_LAMBDA { rearrange<ToLanes, Work, bytes>(positions, columns, x); });
}

}  // namespace

template <class Work>
void columns_to_lanes(View<std::complex<Work>> columns, const int* positions, LaneValues<Work> x) {
  rearrange<true>(positions, columns, x);
}

template <class Work>
void lanes_to_columns(LaneValues<Work> x, const int* positions, View<std::complex<Work>> columns) {
  rearrange<false>(positions, columns, x);
}

template <class Real>
void extract_negated(const Batch<Real>& a, const std::vector<int>& places, View<std::complex<Real>> matrices) {
  const int order = length(places);
  std::vector<const Real*> entries(order + column_padding, a.lower);
  with_simd(a.vector_bytes, [&](auto bytes) FPM_INLINE_LAMBDA {
    constexpr int lanes = bytes / sizeof(Real);
    for (int j = 0; j < order; ++j) {
      for (int i = 0; i < order; ++i) {
        const int low = std::min(places[i], places[j]), high = std::max(places[i], places[j]);
        entries[i] =
            (places[i] == high ? a.lower : a.upper) + std::ptrdiff_t{EliminationPlan::triangle(high) + low} * 2 * lanes;
      }
      for (int first = 0; first < order; first += lanes / 2) {
        Vector<Real, bytes> square[lanes];
#pragma GCC unroll 16
        for (int i = 0; i < lanes; ++i) square[i] = -load<Real, bytes>(entries[first + i / 2] + i % 2 * lanes);
        transpose_square(square, std::make_index_sequence<lanes>{});
#pragma GCC unroll 16
        for (int lane = 0; lane < lanes; ++lane) save(square[lane], &matrices(j * order + first, lane));
      }
    }
  });
}

template void extract_negated(const Batch<float>&, const std::vector<int>&, View<std::complex<float>>);
template void extract_negated(const Batch<double>&, const std::vector<int>&, View<Complex>);
template void columns_to_lanes(View<std::complex<float>>, const int*, LaneValues<float>);
template void columns_to_lanes(View<Complex>, const int*, LaneValues<double>);
template void lanes_to_columns(LaneValues<float>, const int*, View<std::complex<float>>);
template void lanes_to_columns(LaneValues<double>, const int*, View<Complex>);

}  // namespace fpm
