#include "refine/sparse_product.hpp"

#include <functional>
#include <numeric>

#include "platform/simd.hpp"

namespace fpm {
namespace {

constexpr int chunk = 8, rows_in_cache = 32;

template <int Bytes>
FPM_INLINE Vector<double, Bytes> at(const Complex* values) {
  return load<double, Bytes>(reinterpret_cast<const double*>(values));
}

FPM_INLINE void by_rows(CsrArrays a, int first, int end, const Complex* x, Complex* r) {
  using V = Vector<double, 16>;
  for (int row = first; row < end; ++row) {
    V by_real = at<16>(r + (row - first)), by_imag{};
    prefetch_ahead(a.columns + a.starts[row]);
    for (PetscInt k = a.starts[row], stop = a.starts[row + 1]; k < stop; ++k) {
      prefetch_ahead(a.values + k);
      const V value = at<16>(x + a.columns[k]);
      by_real -= value * a.values[k].real();
      by_imag += value * a.values[k].imag();
    }
    save(by_real + V{by_imag[1], -by_imag[0]}, r + (row - first));
  }
}

// Whether each row of a chunk has the pattern of the one before, moved by one column, as along a grid line.
FPM_INLINE bool in_step(CsrArrays a, int first) {
  const auto steps = [](const PetscInt* from, PetscInt distance) FPM_INLINE_LAMBDA {
    return load<PetscInt, chunk * sizeof(PetscInt)>(from + distance) - load<PetscInt, chunk * sizeof(PetscInt)>(from);
  };
  const auto all_zero = [](auto lanes) FPM_INLINE_LAMBDA {
    std::uint64_t words[sizeof lanes / sizeof(std::uint64_t)];
    save(lanes, words);
    return std::accumulate(std::begin(words), std::end(words), std::uint64_t{0}, std::bit_or{}) == 0;
  };
  const PetscInt start = a.starts[first], width = a.starts[first + 1] - start, last = (chunk - 1) * width - chunk;
  auto faults = steps(a.starts + first, 1) - width;
  if (last < 0 || !all_zero(faults)) return false;
  for (PetscInt k = 0; k < last + chunk; k += chunk) faults |= steps(a.columns + start + std::min(k, last), width) - 1;
  return all_zero(faults);
}

template <class V, std::size_t... Lane>
FPM_INLINE auto side_by_side(V low, V high, std::index_sequence<Lane...>) {
  return __builtin_shufflevector(low, high, Lane...);
}

// Values that lie `stride` apart.
template <int Bytes>
FPM_INLINE Vector<double, Bytes> gathered(const Complex* values, std::ptrdiff_t stride) {
  if constexpr (Bytes == sizeof(Complex))
    return at<Bytes>(values);
  else
    return side_by_side(gathered<Bytes / 2>(values, stride),
                        gathered<Bytes / 2>(values + Bytes / 2 / sizeof(Complex) * stride, stride),
                        std::make_index_sequence<Bytes / sizeof(double)>{});
}

// So many vectors of columns, which meet each entry together.
template <int Bytes, int Vectors, std::size_t... Lane>
FPM_INLINE void by_rows(CsrArrays a, int first, int end, View<Complex> x, View<Complex> r,
                        std::index_sequence<Lane...> lanes) {
  using V = Vector<double, Bytes>;
  constexpr int step = Bytes / sizeof(Complex);
  for (int row = first; row < end; ++row) {
    V by_real[Vectors] = {}, by_imag[Vectors] = {};
    for (PetscInt k = a.starts[row], stop = a.starts[row + 1]; k < stop; ++k) {
      prefetch_ahead(a.values + k);
#pragma GCC unroll 4
      for (int v = 0; v < Vectors; ++v) {
        const V values = gathered<Bytes>(x.column(v * step) + a.columns[k], x.stride);
        by_real[v] += values * a.values[k].real();
        by_imag[v] += values * a.values[k].imag();
      }
    }
#pragma GCC unroll 4
    for (int v = 0; v < Vectors; ++v) {
      const V sums = by_real[v] + times_i(by_imag[v], lanes);
      for (int j = 0; j < step; ++j) r(row - first, v * step + j) -= Complex(sums[2 * j], sums[2 * j + 1]);
    }
  }
}

template <int Bytes>
FPM_INLINE void by_rows(CsrArrays a, int first, int end, View<Complex> x, View<Complex> r) {
  constexpr int width = std::min(Bytes, 32), together = 4;
  int j = 0;
  for (; j + together <= x.cols; j += together)
    by_rows<width, together * sizeof(Complex) / width>(a, first, end, x.columns(j, together), r.columns(j, together),
                                                       std::make_index_sequence<width / sizeof(double)>{});
  for (; j < x.cols; ++j) by_rows(a, first, end, x.column(j), r.column(j));
}

// A vector of rows that are in step, for so many columns.
template <int Bytes, int Cols, std::size_t... Lane>
FPM_INLINE void by_diagonals(CsrArrays a, int row, View<Complex> x, View<Complex> r,
                             std::index_sequence<Lane...> lanes) {
  using V = Vector<double, Bytes>;
  const PetscInt start = a.starts[row], width = a.starts[row + 1] - start;
  V by_real[Cols] = {}, by_imag[Cols] = {};
  for (PetscInt k = 0; k < width; ++k) {
    prefetch_ahead(a.values + start + k * static_cast<PetscInt>(Bytes / sizeof(Complex)));
    const V entries = gathered<Bytes>(a.values + start + k, width);
    const V real = __builtin_shufflevector(entries, entries, (Lane & ~1U)...);
    const V imag = __builtin_shufflevector(entries, entries, (Lane | 1U)...);
    const Complex* from = x.data + a.columns[start + k];
#pragma GCC unroll 8
    for (int j = 0; j < Cols; ++j) {
      const V values = at<Bytes>(from + j * std::ptrdiff_t{x.stride});
      by_real[j] += values * real;
      by_imag[j] += values * imag;
    }
  }
  prefetch_ahead(a.columns + start);
  prefetch_ahead(a.columns + start, 4096 + cache_line);
#pragma GCC unroll 8
  for (int j = 0; j < Cols; ++j) {
    prefetch_ahead(x.column(j) + a.columns[start + width - 1], 1024);
    save(at<Bytes>(r.column(j)) - by_real[j] - times_i(by_imag[j], lanes), r.column(j));
  }
}

template <int Bytes, int Cols>
FPM_INLINE void by_diagonals(CsrArrays a, int first, View<Complex> x, View<Complex> r) {
  constexpr int step = Bytes / sizeof(Complex);
  int j = 0;
  for (; j + Cols <= x.cols; j += Cols)
    for (int i = 0; i < chunk; i += step)
      by_diagonals<Bytes, Cols>(a, first + i, x.columns(j, Cols), r.block(i, j, step, Cols),
                                std::make_index_sequence<2 * step>{});
  if constexpr (Cols > 1)
    if (j < x.cols) by_diagonals<Bytes, 1>(a, first, x.columns(j, x.cols - j), r.columns(j, x.cols - j));
}

}  // namespace

void subtract_product(const CsrArrays& matrix, int first, int end, View<Complex> x, View<Complex> r) {
  with_simd(vector_bytes(), [=](auto bytes) FPM_INLINE_LAMBDA {
    const CsrArrays a = matrix;
    int done = first;
    const auto catch_up = [&](int row) FPM_INLINE_LAMBDA {
      for (; done < row; done = std::min(done + rows_in_cache, row))
        by_rows<bytes>(a, done, std::min(done + rows_in_cache, row), x, r.block(done - first, 0, row - done, r.cols));
    };
    for (int row = first; row + chunk <= end; row += chunk) {
      if (!in_step(a, row)) continue;
      catch_up(row);
      by_diagonals<bytes, 4>(a, row, x, r.block(row - first, 0, chunk, r.cols));
      done = row + chunk;
    }
    catch_up(end);
  });
}

void add_magnitudes(const CsrArrays& a, int first, int end, const Complex* x, double* sums) {
  for (int row = first; row < end; ++row) {
    double sum = 0;
    for (PetscInt k = a.starts[row]; k < a.starts[row + 1]; ++k)
      sum += magnitude(a.values[k]) * magnitude(x[a.columns[k]]);
    sums[row - first] += sum;
  }
}

void subtract_transposed_product(const CsrArrays& matrix, int rows, const Complex* x, Complex* r) {
  with_simd(vector_bytes(), [=](auto) FPM_INLINE_LAMBDA {
    using V = Vector<double, 16>;
    const CsrArrays a = matrix;
    for (int row = 0; row < rows; ++row) {
      const V value = at<16>(x + row), turned{-value[1], value[0]};
      for (PetscInt k = a.starts[row], stop = a.starts[row + 1]; k < stop; ++k) {
        prefetch_ahead(a.values + k);
        save(at<16>(r + a.columns[k]) - value * a.values[k].real() - turned * a.values[k].imag(), r + a.columns[k]);
      }
    }
  });
}

void add_transposed_magnitudes(const CsrArrays& a, int rows, const Complex* x, double* sums) {
  for (int row = 0; row < rows; ++row) {
    const double size = magnitude(x[row]);
    for (PetscInt k = a.starts[row]; k < a.starts[row + 1]; ++k) sums[a.columns[k]] += magnitude(a.values[k]) * size;
  }
}

}  // namespace fpm
