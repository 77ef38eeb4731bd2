// Conversions between vectors of real numbers and the forms in which they are stored.
#pragma once

#include "tiled/packed.hpp"
#include "tiled/vectors.hpp"

namespace fpm {

// Calls visit(a number of the type that has this width).
template <class Visit>
FPM_INLINE void with_width(int width, const Visit& visit) {
  if (width == 1) return visit(std::int8_t{});
  if (width == 2) return visit(std::int16_t{});
  if (width == 4) return visit(float{});
  visit(double{});
}

// Lane by lane, since GCC makes one instruction of that, and several of a conversion of the whole vector.
template <class V, class Stored, std::size_t... Lane>
FPM_INLINE V decoded(const Stored* from, std::index_sequence<Lane...>) {
  if constexpr (std::is_floating_point_v<Stored>)
    return load<std::remove_reference_t<decltype(V{}[0])>, sizeof(V)>(from);
  else
    return __builtin_convertvector((Vector<std::int32_t, 4 * sizeof...(Lane)>{from[Lane]...}), V);
}

template <class Simd, class Stored>
FPM_INLINE typename Simd::V decoded(const Stored* from) {
  return decoded<typename Simd::V>(from, std::make_index_sequence<Simd::lanes>{});
}

template <class Simd, class Stored>
FPM_INLINE void encode(typename Simd::V v, Stored* to) {
  using Real = typename Simd::Real;
  using Narrow = Vector<Stored, Simd::lanes * sizeof(Stored)>;
  if constexpr (std::is_floating_point_v<Stored>) {
    save(__builtin_convertvector(v, Narrow), to);
  } else {
    // The conversion truncates. Adding and taking away this number rounds first.
    constexpr Real shift = Real{1.5} / std::numeric_limits<Real>::epsilon();
    const auto whole = __builtin_convertvector(v + shift - shift, Vector<std::int32_t, 4 * Simd::lanes>);
    save(__builtin_convertvector(__builtin_convertvector(whole, Vector<std::int16_t, 2 * Simd::lanes>), Narrow), to);
  }
}

}  // namespace fpm
