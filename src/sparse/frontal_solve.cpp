#include "dense/lanes.hpp"
#include "sparse/frontal.hpp"
#include "support/phase.hpp"

namespace fpm {
namespace {

// Products of one right-hand side with a panel. Most fronts are too small to repay a call of the general product.
// These read whole vectors, beyond the ends of a panel's columns and of the scratch array.
template <class S, class T, int Bytes>
struct OneSide {
  using Stored = decltype(std::abs(S{}));
  using Real = typename T::value_type;
  using V = Vector<Real, Bytes>;
  static constexpr bool real = std::is_floating_point_v<S>;
  static constexpr int count = Bytes / sizeof(Real), step = real ? count : count / 2;
  static constexpr auto lanes = std::make_index_sequence<count>{};

  static FPM_INLINE V at(const S* entries) {
    prefetch_ahead(entries);
    return load<Real, Bytes>(reinterpret_cast<const Stored*>(entries));
  }

  template <std::size_t... Lane>
  static FPM_INLINE V first_entries(V v, int entries, std::index_sequence<Lane...>) {
    return V{(real ? Lane : Lane / 2)...} < static_cast<Real>(entries) ? v : V{};
  }
  template <std::size_t... Lane>
  static FPM_INLINE V conjugated(V v, std::index_sequence<Lane...>) {
    return v * V{(Lane % 2 == 0 ? 1 : -1)...};
  }

  // y = a x
  static FPM_INLINE void multiply(View<S> a, const T* x, T* y) {
    for (int i = 0; i < a.rows; i += 2 * step) {
      V by_real[2] = {}, by_imag[2] = {};
      for (int j = 0; j < a.cols; ++j)
        for (int v = 0; v < 2; ++v) {
          const V entries = at(&a(i + v * step, j));
          by_real[v] += entries * x[j].real();
          by_imag[v] += entries * x[j].imag();
        }
      for (int v = 0; v < 2; ++v)
        if constexpr (real) {
          save(parts_in_turn<0>(by_real[v], by_imag[v], lanes), y + i + v * step);
          save(parts_in_turn<count / 2>(by_real[v], by_imag[v], lanes), y + i + v * step + step / 2);
        } else {
          save(by_real[v] + times_i(by_imag[v], lanes), y + i + v * step);
        }
    }
  }

  // Leaves the sum of the lanes of the ith vector as the ith number.
  template <int Vectors, int Lanes = count>
  static FPM_INLINE void add_lanes(V* v) {
    if constexpr (Lanes > 1) {
#pragma GCC unroll 4
      for (int i = 0; i < (Vectors + 1) / 2; ++i) {
        const V a = v[2 * i], b = v[std::min(2 * i + 1, Vectors - 1)];
        v[i] = every_second<0>(a, b, lanes) + every_second<1>(a, b, lanes);
      }
      add_lanes<(Vectors + 1) / 2, Lanes / 2>(v);
    }
  }

  // y = a' x
  static FPM_INLINE void multiply_transposed(View<S> a, const T* x, T* y) {
    constexpr int together = 4;
    for (int j = 0; j < a.cols; j += together) {
      V sums[2 * together] = {};  // the lanes add up to the real and the imaginary parts in turn
      for (int i = 0; i < a.rows; i += step) {
        const Real* parts = reinterpret_cast<const Real*>(x + i);
        const V low = load<Real, Bytes>(parts), high = load<Real, Bytes>(parts + count);
        const V for_real =
            first_entries(real ? every_second<0>(low, high, lanes) : conjugated(low, lanes), a.rows - i, lanes);
        const V for_imag =
            real ? first_entries(every_second<1>(low, high, lanes), a.rows - i, lanes) : times_i(for_real, lanes);
#pragma GCC unroll 4
        for (int s = 0; s < together; ++s) {
          const V entries = at(&a(i, std::min(j + s, a.cols - 1)));
          sums[2 * s] += entries * for_real;
          sums[2 * s + 1] += entries * for_imag;
        }
      }
      add_lanes<2 * together>(sums);
      std::memcpy(static_cast<void*>(y + j), sums, together * sizeof(T));
    }
  }
};

template <class T>
FPM_INLINE void add_to(T& sum, const T& term) {
  using Real = typename T::value_type;
  save(load<Real, sizeof(T)>(reinterpret_cast<Real*>(&sum)) +
           load<Real, sizeof(T)>(reinterpret_cast<const Real*>(&term)),
       &sum);
}

// Calls work(bytes, the number of right-hand sides). That is a constant if it is 1.
template <class Work>
void with_sides(int sides, const Work& work) {
  if (sides > 1) return work(Width<16>{}, sides);
  with_simd(vector_bytes(), [&](auto bytes) FPM_INLINE_LAMBDA { work(bytes, std::integral_constant<int, 1>{}); });
}

}  // namespace

// x_B -= A_BK inv(A_KK) x_K
template <class S>
template <class T>
void FrontalFactors<S>::substitute_forward(View<T> x, T* scratch, bool transposed) const {
  with_sides(x.rows, [&, x, scratch](auto bytes, auto sides) FPM_INLINE_LAMBDA {
    S* values = panels[transposed ? 1 : 0].data;
    const std::uint16_t* places = others.data;
    for (int i = 0, first = 0; i < fronts.rows; ++i) {
      const int width = fronts.data[i].pivots, height = fronts.data[i].others;
      const View<S> below(values + width, height, width, width + height);
      const View<T> change(scratch, sides, height);
      if constexpr (std::is_same_v<decltype(sides), int>) {
        std::fill_n(change.data, change.size(), T{});
        multiply_add(1, x.columns(first, width), below, Op::transposed, change);
      } else {
        OneSide<S, T, bytes>::multiply(below, x.column(first), change.data);
      }
      for (int j = 0; j < height; ++j)
        for (int row = 0; row < sides; ++row) add_to(x.data[places[j] * sides + row], change(row, j));
      values += below.stride * width;
      places += height;
      first += width;
    }
  });
  if (x.rows == 1) count_flops((std::is_floating_point_v<S> ? 4.0 : 8.0) * panels[0].rows);
}

// x_K = inv(A_KK) (x_K - A_KB x_B)
template <class S>
template <class T>
void FrontalFactors<S>::substitute_backward(View<T> x, T* scratch, bool transposed) const {
  with_sides(x.rows, [&, x, scratch](auto bytes, auto sides) FPM_INLINE_LAMBDA {
    S* values = panels[transposed ? 0 : 1].data + panels[0].rows;
    const std::uint16_t* places = others.data + others.rows;
    for (int i = fronts.rows - 1, first = interior; i >= 0; --i) {
      const int width = fronts.data[i].pivots, height = fronts.data[i].others;
      const View<S> panel(values -= (width + height) * width, width + height, width);
      const View<T> known(scratch, sides, panel.rows), solved = x.columns(first -= width, width);
      places -= height;
      for (int j = 0; j < width * sides; ++j) assign(known.data[j], solved.data[j]);
      for (int j = 0; j < height; ++j)
        for (int row = 0; row < sides; ++row) assign(known(row, width + j), x.data[places[j] * sides + row]);
      if constexpr (std::is_same_v<decltype(sides), int>) {
        std::fill_n(solved.data, solved.size(), T{});
        multiply_add(1, known, panel, Op::plain, solved);
      } else {
        T* const result = scratch + panel.rows;
        OneSide<S, T, bytes>::multiply_transposed(panel, known.data, result);
        for (int j = 0; j < width; ++j) assign(solved.data[j], result[j]);
      }
    }
  });
  if (x.rows == 1) count_flops((std::is_floating_point_v<S> ? 4.0 : 8.0) * panels[0].rows);
}

#define FPM_INSTANTIATE(S, T)                                                   \
  template void FrontalFactors<S>::substitute_forward(View<T>, T*, bool) const; \
  template void FrontalFactors<S>::substitute_backward(View<T>, T*, bool) const
FPM_INSTANTIATE(float, std::complex<float>);
FPM_INSTANTIATE(std::complex<float>, std::complex<float>);
FPM_INSTANTIATE(float, Complex);
FPM_INSTANTIATE(std::complex<float>, Complex);
FPM_INSTANTIATE(double, Complex);
FPM_INSTANTIATE(Complex, Complex);

}  // namespace fpm
