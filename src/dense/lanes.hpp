// Numbers side by side, one in each SIMD lane. Real and imaginary parts lie apart.
#pragma once

#include <complex>

#include "platform/simd.hpp"

namespace fpm {

// The real parts (0) or the imaginary parts (1) of two vectors of complex numbers as they lie in memory.
template <int Part, class V, std::size_t... Lane>
FPM_INLINE V every_second(V low, V high, std::index_sequence<Lane...>) {
  return __builtin_shufflevector(low, high, (2 * Lane + Part)...);
}

// The reverse: the complex numbers from lane `First` on.
template <int First, class V, std::size_t... Lane>
FPM_INLINE V parts_in_turn(V real, V imag, std::index_sequence<Lane...>) {
  return __builtin_shufflevector(real, imag, (First + Lane / 2 + Lane % 2 * sizeof...(Lane))...);
}

// One number in each lane: real if Parts is 1, complex if it is 2.
template <class Real, int Bytes, int Parts>
struct Lanes {
  using V = Vector<Real, Bytes>;
  static constexpr int parts = Parts;
  static constexpr int count = Bytes / sizeof(Real);
  static constexpr int reals = Parts * count;

  V re{}, im{};  // a real number leaves `im` zero, and the compiler drops it

  // In memory, the imaginary parts start `gap` numbers after the real ones.
  template <class Stored>
  static FPM_INLINE Lanes at(const Stored* from, int gap = count) {
    if constexpr (Parts == 1)
      return {load<Real, Bytes>(from), V{}};
    else
      return {load<Real, Bytes>(from), load<Real, Bytes>(from + gap)};
  }

  FPM_INLINE void put(Real* to) const {
    save(re, to);
    if constexpr (Parts == 2) save(im, to + count);
  }

  // *this -= a * b
  template <int PartsOfA>
  FPM_INLINE void subtract(const Lanes<Real, Bytes, PartsOfA>& a, const Lanes& b) {
    re -= a.re * b.re;
    if constexpr (Parts == 2) im -= a.re * b.im;
    if constexpr (PartsOfA == 2) {
      re += a.im * b.im;
      im -= a.im * b.re;
    }
  }

  template <int PartsOfA>
  FPM_INLINE Lanes times(const Lanes<Real, Bytes, PartsOfA>& a) const {
    if constexpr (PartsOfA == 1)
      return {re * a.re, Parts == 1 ? V{} : im * a.re};
    else
      return {re * a.re - im * a.im, re * a.im + im * a.re};
  }

  // The same with one complex number for all lanes.
  FPM_INLINE void subtract(const Lanes& a, std::complex<Real> b) {
    re -= a.re * b.real();
    im -= a.re * b.imag();
    re += a.im * b.imag();
    im -= a.im * b.real();
  }
  FPM_INLINE Lanes times(std::complex<Real> a) const {
    return {re * a.real() - im * a.imag(), re * a.imag() + im * a.real()};
  }

  FPM_INLINE std::complex<Real> operator[](int lane) const { return {re[lane], im[lane]}; }
  FPM_INLINE Lanes operator-() const { return {-re, -im}; }
  FPM_INLINE V squared_modulus() const { return Parts == 1 ? re * re : re * re + im * im; }

  FPM_INLINE Lanes reciprocal() const {
    if constexpr (Parts == 1) return {1 / re, V{}};
    const V scale = 1 / squared_modulus();
    return {re * scale, -im * scale};
  }
};

// An array of such numbers.
template <class Real, int Bytes, int Parts>
struct LaneArray {
  using Number = Lanes<Real, Bytes, Parts>;
  Real* data;

  FPM_INLINE Number operator[](int i) const { return Number::at(data + std::ptrdiff_t{i} * Number::reals); }
  FPM_INLINE void set(int i, const Number& value) const { value.put(data + std::ptrdiff_t{i} * Number::reals); }
  FPM_INLINE LaneArray operator+(int i) const { return {data + std::ptrdiff_t{i} * Number::reals}; }
};

}  // namespace fpm
