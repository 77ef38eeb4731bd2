#include "matrix/fields.hpp"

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

// Calls visit(entries, first local index, count) for the runs of one vector, up to any padding, which comes last.
template <class T, class Visit>
FPM_INLINE void for_each_run(const std::vector<Regions::Run>& runs, View<T> own, T* ghosts, const Visit& visit) {
  constexpr int ahead = 4;
  const auto entries = [&](int first) { return first < own.rows ? own.data + first : ghosts + (first - own.rows); };
  int count = length(runs);
  while (count > 0 && runs[count - 1].padding()) --count;
  for (int i = -ahead; i < count; ++i) {
    if (i + ahead < count) prefetch(entries(runs[i + ahead].first), runs[i + ahead].length);
    if (i >= 0) visit(entries(runs[i].first), runs[i].first, runs[i].length);
  }
}

}  // namespace

void VectorFields::reserve(int columns) {
  ghost_b_.reshape(regions_.ghosts().count(), columns);
  ghost_x_.reshape(regions_.ghosts().count(), columns);
}

void VectorFields::reserve_residuals(int columns) {
  residuals_.reshape(regions_.ghosts().own() + regions_.ghosts().count(), columns);
}

void VectorFields::keep_residual(int column, int first, int count, const Complex* values, double size,
                                 bool transposed) {
  with_simd(vector_bytes(), [&](auto) {
    with_weight(scaling_, !transposed, 1 / size, [&, to = &residuals_(first, column)](auto weight) {
      for (int i = 0; i < count; ++i) to[i] = std::complex<float>(weight(first + i, values[i]));
    });
  });
}

void VectorFields::begin(std::optional<View<Complex>> b, View<Complex> x, const double* sizes, bool transposed) {
  b_ = b;
  x_ = x;
  sizes_ = sizes;
  transposed_ = transposed;
  fill(ghost_x_.columns(0, x.cols), Complex{});
  for (int j = 0; j < x.cols; ++j)
    if (b)
      regions_.ghosts().pull(b->column(j), ghost_b_.column(j));
    else
      regions_.ghosts().pull(residuals_.column(j), residuals_.column(j) + x.rows);
}

template <class Real>
bool VectorFields::read_as(int region, int column, std::complex<Real>* values) const {
  int nonzero = 0;
  with_simd(vector_bytes(), [&](auto) {
    const std::vector<Regions::Run>& runs = regions_.runs(region);
    std::complex<Real>* to = values;
    if (b_)
      with_weight(scaling_, !transposed_, 1 / size_of_column(column), [&](auto weight) {
        for_each_run(runs, b_->columns(column, 1), ghost_b_.column(column),
                     [&](const Complex* from, int first, int count) {
                       for (int i = 0; i < count; ++i) to[i] = std::complex<Real>(weight(first + i, from[i]));
                       to += count;
                     });
      });
    else
      for_each_run(runs, residuals_.columns(column, 1), residuals_.data, [&](const auto* from, int, int count) {
        std::copy_n(reinterpret_cast<const float*>(from), 2 * count, reinterpret_cast<Real*>(to));
        to += count;
      });
    std::fill(to, values + regions_.size(region), std::complex<Real>{});
    int any = 0;
    for (const Real *part = reinterpret_cast<Real*>(values), *end = reinterpret_cast<Real*>(to); part < end; ++part)
      any |= *part != 0;
    nonzero = any;
  });
  return nonzero != 0;
}

template <class Real>
void VectorFields::add_as(int region, int column, const std::complex<Real>* values) {
  with_simd(vector_bytes(), [&](auto) {
    with_weight(scaling_, transposed_, size_of_column(column), [&](auto weight) {
      const std::complex<Real>* from = values;
      for_each_run(regions_.runs(region), x_.columns(column, 1), ghost_x_.column(column),
                   [&](Complex* to, int first, int count) {
                     for (int i = 0; i < count; ++i) to[i] += weight(first + i, Complex(from[i]));
                     from += count;
                   });
    });
  });
}

void VectorFields::end() {
  for (int j = 0; j < x_.cols; ++j) regions_.ghosts().push(ghost_x_.column(j), x_.column(j));
}

bool VectorFields::read(int region, int column, std::complex<float>* values) const {
  return read_as(region, column, values);
}
bool VectorFields::read(int region, int column, Complex* values) const { return read_as(region, column, values); }
void VectorFields::add(int region, int column, const std::complex<float>* values) { add_as(region, column, values); }
void VectorFields::add(int region, int column, const Complex* values) { add_as(region, column, values); }

}  // namespace fpm
