// Vector types, and the choice of instruction set at run time. A kernel is written once, as a template on the vector
// width, and with_simd inlines all of it into a function compiled for that width. Nothing else uses those instructions.
#pragma once

#include <cstdint>
#include <cstring>
#include <type_traits>
#include <utility>

#define FPM_INLINE inline __attribute__((always_inline))
#define FPM_INLINE_LAMBDA __attribute__((always_inline))

namespace fpm {

// Bytes in the widest vector to use: 64 (AVX-512), 32 (AVX2) or 16 (any processor).
int vector_bytes();

// Keeps later work to vectors of at most this width, so that tests can reach every kernel.
void limit_vector_bytes(int bytes);

template <int Bytes>
using Width = std::integral_constant<int, Bytes>;

template <class Real, int Bytes>
struct VectorOf {
  using Type __attribute__((vector_size(Bytes))) = Real;
};

template <class Real, int Bytes>
using Vector = typename VectorOf<Real, Bytes>::Type;

// Reads a vector of Real from any address, converting from the precision stored there.
template <class Real, int Bytes, class Stored>
FPM_INLINE Vector<Real, Bytes> load(const Stored* from) {
  Vector<Stored, Bytes / sizeof(Real) * sizeof(Stored)> stored;
  std::memcpy(&stored, from, sizeof stored);
  return __builtin_convertvector(stored, Vector<Real, Bytes>);
}

template <class V>
FPM_INLINE void save(V value, void* to) {
  std::memcpy(to, &value, sizeof value);
}

// For a vector of complex numbers as they lie in memory, real and imaginary parts in turn.
template <class V, std::size_t... Lane>
FPM_INLINE V times_i(V v, std::index_sequence<Lane...>) {
  return __builtin_shufflevector(v, v, (Lane ^ 1)...) * V{(Lane % 2 == 0 ? -1 : 1)...};
}

// The sum of the even lanes, and that of the odd lanes.
template <class Real, int Bytes>
FPM_INLINE Vector<Real, 2 * sizeof(Real)> pair_sum(Vector<Real, Bytes> value) {
  if constexpr (Bytes == 2 * sizeof(Real)) {
    return value;
  } else {
    Vector<Real, Bytes / 2> halves[2];
    save(value, halves);
    return pair_sum<Real, Bytes / 2>(halves[0] + halves[1]);
  }
}

#if defined(__x86_64__)
#if defined(__clang__)
#define FPM_AVX512 "avx512f,avx512dq,avx512vl,avx512bw,fma,popcnt,bmi"
#else
#define FPM_AVX512 "avx512f,avx512dq,avx512vl,avx512bw,fma,popcnt,bmi,prefer-vector-width=512"
#endif

template <class Kernel>
__attribute__((target(FPM_AVX512), flatten)) void run_avx512(const Kernel& kernel) {
  kernel(Width<64>{});
}

template <class Kernel>
__attribute__((target("avx2,fma,popcnt,bmi"), flatten)) void run_avx2(const Kernel& kernel) {
  kernel(Width<32>{});
}
#endif

template <class Kernel>
void with_simd([[maybe_unused]] int bytes, const Kernel& kernel) {
#if defined(__x86_64__)
  if (bytes == 64) return run_avx512(kernel);
  if (bytes == 32) return run_avx2(kernel);
#endif
  kernel(Width<16>{});
}

// Treats denormal numbers as zero while it lives. Fields decay to nothing in a PML, and denormals are slow.
class FlushDenormals {
 public:
  FlushDenormals();
  FlushDenormals(const FlushDenormals&) = delete;
  FlushDenormals& operator=(const FlushDenormals&) = delete;
  ~FlushDenormals();

 private:
  [[maybe_unused]] std::uint64_t saved_ = 0;
};

}  // namespace fpm
