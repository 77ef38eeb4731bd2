// The products of a solve. A few right-hand sides meet the stored digits directly, one at a time. For more, a few
// columns at a time are unpacked to the first cache.
#include <array>

#include "support/phase.hpp"
#include "tiled/digits.hpp"

namespace fpm {
namespace {

constexpr int most_rows_one_by_one = 2;
constexpr int chunk_bytes = PackedTile::longest_side * sizeof(Complex), most_columns = 48;

// A column counts as real numbers, and meets two real vectors. They make up the two parts of the complex result.
template <class Simd, class Stored>
struct RowProduct {
  using Real = typename Simd::Real;
  using V = typename Simd::V;
  using W = std::complex<Real>;

  PackedMatrix format;
  const Stored* values;  // of column `first`
  int first;
  Real scale;
  Real *one, *two;

  // Calls visit(i, vectors) for each vector of some columns of one height.
  template <int Cols, class Visit>
  FPM_INLINE void stream(int height, const Visit& visit) {
    V entries[Cols];
    int i = 0;
    for (; i + Simd::lanes <= height; i += Simd::lanes) {
      prefetch_ahead(values + Cols * (height + i), 1024);
      if constexpr (Cols * Simd::lanes * sizeof(Stored) > cache_line)
        prefetch_ahead(values + Cols * (height + i), 1024 + cache_line);
#pragma GCC unroll 4
      for (int s = 0; s < Cols; ++s) entries[s] = decoded<Simd>(values + s * height + i);
      visit(i, entries);
    }
    if (i < height) {
#pragma GCC unroll 4
      for (int s = 0; s < Cols; ++s) entries[s] = Simd::first(height - i, decoded<Simd>(values + s * height + i));
      visit(i, entries);
    }
    values += Cols * height;
  }

  template <class Visit>
  FPM_INLINE void for_each_group(int count, const Visit& visit) {
    int j = 0;
    if (format.whole())
      for (; j + 4 <= count; j += 4) visit(std::integral_constant<int, 4>{}, j, format.parts * format.rows);
    for (; j < count; ++j) visit(std::integral_constant<int, 1>{}, j, format.parts * format.end_row(first + j));
  }

  // y[j] += x . column j
  FPM_INLINE void dot_products(View<W> x, View<W> y) {
    if (format.parts == 1)
      for (int i = 0; i < format.rows; ++i) one[i] = x(0, i).real(), two[i] = x(0, i).imag();
    else
      for (int i = 0; i < format.rows; ++i)
        one[2 * i] = two[2 * i + 1] = x(0, i).real(), two[2 * i] = x(0, i).imag(), one[2 * i + 1] = -x(0, i).imag();
    save(V{}, one + format.parts * format.rows), save(V{}, two + format.parts * format.rows);
    for_each_group(y.cols, [&](auto cols, int j, int height) FPM_INLINE_LAMBDA {
      V real[cols] = {}, imag[cols] = {};
      stream<cols>(height, [&](int i, const V* entries) FPM_INLINE_LAMBDA {
#pragma GCC unroll 4
        for (int s = 0; s < decltype(cols)::value; ++s)
          real[s] += entries[s] * Simd::at(one + i), imag[s] += entries[s] * Simd::at(two + i);
      });
#pragma GCC unroll 4
      for (int s = 0; s < decltype(cols)::value; ++s) {
        Real* const place = reals(&y(0, j + s));
        save(load<Real, sizeof(W)>(place) + scale * Simd::sums(real[s], imag[s]), place);
      }
    });
  }

  // y += sum of x[j] column j
  FPM_INLINE void combination(View<W> x, View<W> y) {
    for (int i = 0; i < format.parts * format.rows; i += Simd::lanes) save(V{}, one + i), save(V{}, two + i);
    for_each_group(x.cols, [&](auto cols, int j, int height) FPM_INLINE_LAMBDA {
      V real[cols], imag[cols];
#pragma GCC unroll 4
      for (int s = 0; s < decltype(cols)::value; ++s)
        real[s] = scale * x(0, j + s).real() - V{}, imag[s] = scale * x(0, j + s).imag() - V{};
      stream<cols>(height, [&](int i, const V* entries) FPM_INLINE_LAMBDA {
        V by_real = Simd::at(one + i), by_imag = Simd::at(two + i);
#pragma GCC unroll 4
        for (int s = 0; s < decltype(cols)::value; ++s)
          by_real += entries[s] * real[s], by_imag += entries[s] * imag[s];
        save(by_real, one + i), save(by_imag, two + i);
      });
    });
    if (format.parts == 1)
      for (int i = 0; i < format.rows; ++i) y(0, i) += W(one[i], two[i]);
    else
      for (int i = 0; i < format.rows; ++i) y(0, i) += W(one[2 * i] - two[2 * i + 1], one[2 * i + 1] + two[2 * i]);
  }
};

template <class Real>
void multiply_row(const PackedMatrix& format, const char* values, int first, int sign, View<std::complex<Real>> x,
                  Op op, View<std::complex<Real>> y) {
  count_flops(4.0 * format.parts * format.rows * (op == Op::plain ? y.cols : x.cols));
  with_vectors<Real>([&](auto simd) FPM_INLINE_LAMBDA {
    with_width(format.width, [&, x, y](auto digit) FPM_INLINE_LAMBDA {
      alignas(cache_line) Real one[2 * PackedTile::longest_side + 16], two[2 * PackedTile::longest_side + 16];
      const auto* const start =
          reinterpret_cast<const decltype(digit)*>(values) + format.parts * format.entries_before(first);
      RowProduct<decltype(simd), decltype(digit)> product{format, start, first, sign * static_cast<Real>(format.unit),
                                                          one,    two};
      if (op == Op::plain)
        product.dot_products(x, y);
      else
        product.combination(x, y);
    });
  });
}

template <class Entry, class W>
void multiply_unpacked(const PackedMatrix& format, const char* values, int first, int sign, View<W> x, Op op,
                       View<W> y) {
  alignas(cache_line) RealOf<W> room[(chunk_bytes + cache_line) / sizeof(RealOf<W>)];
  const int count = op == Op::plain ? y.cols : x.cols;
  const int chunk = std::min<int>(chunk_bytes / sizeof(Entry) / format.rows, most_columns);
  for (int j = 0; j < count; j += chunk) {
    View<Entry> b(reinterpret_cast<Entry*>(room), format.rows, std::min(chunk, count - j));
    format.unpack(values, first + j, b);
    b.rows = format.end_row(first + j + b.cols - 1);
    if (op == Op::plain)
      multiply_add(sign, x.columns(0, b.rows), b, op, y.columns(j, b.cols), 0);
    else
      multiply_add(sign, x.columns(j, b.cols), b, op, y.columns(0, b.rows), 0);
  }
}

}  // namespace

template <class Real>
void PackedMatrix::multiply(const char* values, int first, int sign, View<std::complex<Real>> x, Op op,
                            View<std::complex<Real>> y) const {
  if (rows == 0) return;
  if (x.rows <= most_rows_one_by_one)
    for (int r = 0; r < x.rows; ++r)
      multiply_row(*this, values, first, sign, x.block(r, 0, 1, x.cols), op, y.block(r, 0, 1, y.cols));
  else if (parts == 1)
    multiply_unpacked<Real>(*this, values, first, sign, x, op, y);
  else
    multiply_unpacked<std::complex<Real>>(*this, values, first, sign, x, op, y);
}

template <class Real>
void PackedTile::multiply(int sign, View<std::complex<Real>> x, Op op, View<std::complex<Real>> y) const {
  const Header& tile = header();
  if (!tile.low_rank) return tile.left.multiply(left_values(), 0, sign, x, op, y);
  const std::array factors{std::pair(&tile.left, left_values()), std::pair(&tile.right, right_values())};
  const auto [near, near_values] = factors[op == Op::plain ? 0 : 1];
  const auto [far, far_values] = factors[op == Op::plain ? 1 : 0];
  fpm::prefetch(far_values, 8 * cache_line);
  Real room[2 * most_rows * most_columns];
  const int chunk = most_rows / x.rows * most_columns;
  for (int first = 0; first < near->cols; first += chunk) {
    const View<std::complex<Real>> terms(reinterpret_cast<std::complex<Real>*>(room), x.rows,
                                         std::min(chunk, near->cols - first));
    std::fill_n(room, 2 * terms.size(), 0);
    near->multiply(near_values, first, 1, x, Op::plain, terms);
    far->multiply(far_values, first, sign, terms, Op::transposed, y);
  }
}

template void PackedTile::multiply(int, View<Single>, Op, View<Single>) const;
template void PackedTile::multiply(int, View<Complex>, Op, View<Complex>) const;

}  // namespace fpm
