// Vectors of real or complex numbers, for the kernels of tiles.
#pragma once

#include "platform/simd.hpp"
#include "tiled/padded.hpp"

namespace fpm {

template <class T, int Bytes>
struct Vectors {
  using Real = RealOf<T>;
  using V = Vector<Real, Bytes>;
  static constexpr int lanes = Bytes / sizeof(Real), step = Bytes / sizeof(T);

  static FPM_INLINE V at(const T* place) { return load<Real, Bytes>(reinterpret_cast<const Real*>(place)); }
  static FPM_INLINE V turned(V v) { return times_i(v, std::make_index_sequence<lanes>{}); }

  static FPM_INLINE V scaled(V v, T factor) {
    if constexpr (is_complex<T>)
      return v * factor.real() + turned(v) * factor.imag();
    else
      return v * factor;
  }

  // Zeroes all but the first `count` numbers.
  static FPM_INLINE V first(int count, V v) { return first(count, v, std::make_index_sequence<lanes>{}); }

  // Of each of two vectors.
  static FPM_INLINE Vector<Real, 2 * sizeof(Real)> sums(V a, V b) {
    return sums(a, b, std::make_index_sequence<lanes>{});
  }

  static FPM_INLINE V larger(V a, V b) { return a > b ? a : b; }
  static FPM_INLINE Real largest(V v) {
    Real most = v[0];
    for (int lane = 1; lane < lanes; ++lane) most = std::max(most, v[lane]);
    return most;
  }

  // conj(x) . y, of padded columns.
  static FPM_INLINE T dot(const T* x, const T* y, int count) {
    V real[2] = {}, imag[2] = {};
    const auto add = [&](V left, V right, V& to_real, V& to_imag) FPM_INLINE_LAMBDA {
      to_real += left * right;
      if constexpr (is_complex<T>) to_imag += turned(left) * right;
    };
    int i = 0;
    for (; i + 2 * step <= count; i += 2 * step)
      add(at(x + i), at(y + i), real[0], imag[0]), add(at(x + i + step), at(y + i + step), real[1], imag[1]);
    for (; i < count; i += step) add(first(count - i, at(x + i)), first(count - i, at(y + i)), real[0], imag[0]);
    const auto total = sums(real[0] + real[1], imag[0] + imag[1]);
    if constexpr (is_complex<T>)
      return {total[0], total[1]};
    else
      return total[0];
  }

  static FPM_INLINE void add_multiple(T factor, const T* x, T* y, int count) {
    for (int i = 0; i < count; i += step) save(at(y + i) + scaled(at(x + i), factor), y + i);
  }

  static FPM_INLINE void scale(T factor, T* x, int count) {
    for (int i = 0; i < count; i += step) save(scaled(at(x + i), factor), x + i);
  }

 private:
  template <std::size_t... Lane>
  static FPM_INLINE Vector<Real, 2 * sizeof(Real)> sums(V a, V b, std::index_sequence<Lane...>) {
    return pair_sum<Real, Bytes>(__builtin_shufflevector(a, b, (Lane + Lane % 2 * lanes)...) +
                                 __builtin_shufflevector(a, b, ((Lane ^ 1) + Lane % 2 * lanes)...));
  }

  template <std::size_t... Lane>
  static FPM_INLINE V first(int count, V v, std::index_sequence<Lane...>) {
    return V{Lane...} < static_cast<Real>(parts_of<T> * count) ? v : V{};
  }
};

// Calls kernel(Vectors<T, widest>), compiled for the processor at hand.
template <class T, class Kernel>
void with_vectors(const Kernel& kernel) {
  with_simd(vector_bytes(), [&](auto bytes) FPM_INLINE_LAMBDA { kernel(Vectors<T, bytes>{}); });
}

template <class T>
T conjugate(T value) {
  if constexpr (is_complex<T>)
    return std::conj(value);
  else
    return value;
}

// |value|^2. std::norm takes a root first.
template <class T>
RealOf<T> squared(T value) {
  return std::real(value) * std::real(value) + std::imag(value) * std::imag(value);
}

}  // namespace fpm
