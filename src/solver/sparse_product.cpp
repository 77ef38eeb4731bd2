#include "solver/sparse_product.hpp"

#include "dense/simd.hpp"

namespace fpm {
namespace {

constexpr int longest_run = 256, widest_run = 9;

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

// How many rows from `first` on repeat the pattern of the row before, moved by one column, as along a grid line.
FPM_INLINE int run_length(CsrArrays a, int first, int end) {
  const PetscInt width = a.starts[first + 1] - a.starts[first];
  int row = first + 1;
  for (; row < end && a.starts[row + 1] - a.starts[row] == width; ++row)
    for (PetscInt k = a.starts[row]; k < a.starts[row + 1]; ++k)
      if (a.columns[k] != a.columns[k - width] + 1) return row - first;
  return row - first;
}

// Lays such a run out by diagonals, once for all columns, and then takes a vector of rows at a time.
template <int Bytes, std::size_t... Lane>
FPM_INLINE void by_diagonals(CsrArrays a, int first, int count, View<Complex> x, View<Complex> r,
                             std::index_sequence<Lane...> lanes) {
  using V = Vector<double, Bytes>;
  const PetscInt start = a.starts[first], width = a.starts[first + 1] - start;
  alignas(Bytes) Vector<double, 16> diagonals[widest_run][longest_run];
  for (int i = 0; i < count; ++i)
    for (int k = 0; k < width; ++k) diagonals[k][i] = at<16>(a.values + start + i * width + k);
  const PetscInt* const columns = a.columns + start;
  for (int j = 0; j < x.cols; ++j) {
    const Complex *from = x.column(j), *next = j + 1 < x.cols ? x.column(j + 1) : x.data + count;
    for (int i = 0; i < count; i += Bytes / sizeof(Complex)) {
      // Fetches what the next column and the next run will need, while this one computes.
      const PetscInt ahead = start + count * width + std::min(j * count + i, count * static_cast<int>(width));
      for (const PetscInt k : {PetscInt{0}, width / 2, width - 1}) prefetch_ahead(next + columns[k] + i, 0);
      prefetch_ahead(a.values + ahead, 0);
      prefetch_ahead(a.columns + ahead, 0);
      V by_real = at<Bytes>(&r(i, j)), by_imag{};
      for (int k = 0; k < width; ++k) {
        const V entries = load<double, Bytes>(reinterpret_cast<double*>(&diagonals[k][i]));
        const V values = at<Bytes>(from + columns[k] + i);
        by_real -= values * __builtin_shufflevector(entries, entries, (Lane & ~1U)...);
        by_imag -= values * __builtin_shufflevector(entries, entries, (Lane | 1U)...);
      }
      save(by_real + times_i(by_imag, lanes), &r(i, j));
    }
  }
}

}  // namespace

void subtract_product(const CsrArrays& matrix, int first, int end, View<Complex> x, View<Complex> r) {
  with_simd(vector_bytes(), [&](auto bytes) FPM_INLINE_LAMBDA {
    constexpr int step = bytes / sizeof(Complex);
    const CsrArrays a = matrix;
    int done = first;
    const auto catch_up = [&](int row) FPM_INLINE_LAMBDA {
      for (int j = 0; j < x.cols; ++j) by_rows(a, done, row, x.column(j), r.column(j) + (done - first));
    };
    for (int row = first, count = 0; row < end && x.cols > 1; row += std::max(count, 1)) {
      count = run_length(a, row, std::min(end, row + longest_run)) / step * step;
      if (const PetscInt width = a.starts[row + 1] - a.starts[row]; count == 0 || width == 0 || width > widest_run)
        continue;
      catch_up(row);
      by_diagonals<bytes>(a, row, count, x, r.block(row - first, 0, count, r.cols),
                          std::make_index_sequence<2 * step>{});
      done = row + count;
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
