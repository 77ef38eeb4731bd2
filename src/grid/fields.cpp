#include "grid/fields.hpp"

#include "dense/simd.hpp"

namespace fpm {
namespace {

// Calls work(weight), where weight(local index, value) applies the row or the column scaling, times `size`.
template <class Work>
FPM_INLINE void with_weight(const Scaling& scaling, bool by_rows, double size, const Work& work) {
  const Complex factor = by_rows ? scaling.factor * size : size;
  const Complex* rows = scaling.rows.data();
  const double* columns = scaling.columns.data();
  if (by_rows && !scaling.rows.empty())
    work([=](int local, Complex value) { return times(factor, times(rows[local], value)); });
  else if (!by_rows && !scaling.columns.empty())
    work([=](int local, Complex value) { return value * (columns[local] * size); });
  else if (factor.imag() == 0)
    work([=](int, Complex value) { return value * factor.real(); });
  else
    work([=](int, Complex value) { return times(factor, value); });
}

}  // namespace

void Fields::reserve(int columns) {
  ghost_b_.reshape(regions_.ghosts().count(), columns);
  ghost_x_.reshape(regions_.ghosts().count(), columns);
}

void Fields::begin(View<Complex> b, View<Complex> x, const double* sizes, bool transposed) {
  b_ = b;
  x_ = x;
  sizes_ = sizes;
  transposed_ = transposed;
  fill(ghost_x_.columns(0, b.cols), Complex{});
  for (int j = 0; j < b.cols; ++j) regions_.ghosts().pull(b.column(j), ghost_b_.column(j));
}

template <class Real>
bool Fields::read(int region, int column, std::complex<Real>* values) const {
  const int own = b_.rows;
  int nonzero = 0;
  with_simd(vector_bytes(), [&](auto) {
    with_weight(scaling_, !transposed_, 1 / size_of_column(column), [&](auto weight) {
      std::complex<Real>* to = values;
      for (const auto [first, count] : regions_.runs(region)) {
        const Complex* from = first < own ? b_.column(column) + first : ghost_b_.column(column) + (first - own);
        for (int i = 0; i < count; ++i) to[i] = std::complex<Real>(weight(first + i, from[i]));
        to += count;
      }
      int any = 0;
      for (const Real *part = reinterpret_cast<Real*>(values), *end = reinterpret_cast<Real*>(to); part < end; ++part)
        any |= *part != 0;
      nonzero = any;
    });
  });
  return nonzero != 0;
}

template <class Real>
void Fields::add(int region, int column, const std::complex<Real>* values) {
  const int own = x_.rows;
  with_simd(vector_bytes(), [&](auto) {
    with_weight(scaling_, transposed_, size_of_column(column), [&](auto weight) {
      const std::complex<Real>* from = values;
      for (const auto [first, count] : regions_.runs(region)) {
        Complex* to = first < own ? x_.column(column) + first : ghost_x_.column(column) + (first - own);
        for (int i = 0; i < count; ++i) to[i] += weight(first + i, Complex(from[i]));
        from += count;
      }
    });
  });
}

void Fields::end() {
  for (int j = 0; j < x_.cols; ++j) regions_.ghosts().push(ghost_x_.column(j), x_.column(j));
}

template bool Fields::read(int, int, std::complex<float>*) const;
template bool Fields::read(int, int, std::complex<double>*) const;
template void Fields::add(int, int, const std::complex<float>*);
template void Fields::add(int, int, const std::complex<double>*);

}  // namespace fpm
