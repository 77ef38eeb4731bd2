#include "matrix/fields.hpp"

#include "platform/simd.hpp"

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

// The runs of some regions in turn, up to any padding, which comes last in each.
class RunCursor {
 public:
  RunCursor(const Regions& regions, List<int> listed) : regions_(regions), listed_(listed) {}

  // False at the end.
  FPM_INLINE bool advance() {
    if (run) offset += run++->length;
    while (run == end_ || run->padding()) {
      if (index + 1 == listed_.count) return false;
      if (listed_[++index] < 0) continue;
      const List<Regions::Strip> runs = regions_.runs(listed_[index]);
      run = runs.begin(), end_ = runs.end(), offset = 0;
    }
    return true;
  }

  const Regions::Strip* run = nullptr;
  int index = -1, offset = 0;  // of its region in the list, and of its first row in the region

 private:
  const Regions& regions_;
  List<int> listed_;
  const Regions::Strip* end_ = nullptr;
};

// Calls visit(entries of one vector, their values, first local index, count) for the runs of some regions.
template <class T, class Value, class Visit>
FPM_INLINE void for_each_run(RunCursor at, View<T> own, T* ghosts, View<Value> values, const Visit& visit) {
  const auto entries = [&](int first) { return first < own.rows ? own.data + first : ghosts + (first - own.rows); };
  RunCursor ahead = at;
  bool more = true;
  for (int lead = 0; at.advance(); --lead) {
    for (; lead <= 12 && more && (more = ahead.advance()); ++lead)
      prefetch(entries(ahead.run->first), ahead.run->length);
    visit(entries(at.run->first), &values(at.offset, at.index), at.run->first, at.run->length);
  }
}

template <class Real>
FPM_INLINE bool any_nonzero(const std::complex<Real>* values, int count) {
  if (count > 0 && values->real() != 0) return true;
  int any = 0;
  for (int i = 0; i < 2 * count; ++i) any |= reinterpret_cast<const Real*>(values)[i] != 0;
  return any != 0;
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
      for (int i = 0; i < count; i += cache_line / sizeof *to) prefetch_ahead(to + i);
      for (int i = 0; i < count; ++i) to[i] = std::complex<float>(weight(first + i, values[i]));
    });
  });
}

void VectorFields::begin(const Sources& sources, View<Complex> x, bool transposed) {
  sources_ = sources;
  x_ = x;
  transposed_ = transposed;
  fill(ghost_x_.columns(0, x.cols), Complex{});
  for (int j = 0; j < x.cols; ++j)
    if (sources.b)
      regions_.ghosts().pull(sources.b->column(j), ghost_b_.column(j));
    else
      regions_.ghosts().pull(residuals_.column(j), residuals_.column(j) + x.rows);
}

bool VectorFields::may_have_source(int region, int column) const {
  if (!sources_.b || !sources_.support) return true;
  for (const auto [first, count] : regions_.runs(region)) {
    if (first >= x_.rows) return true;
    for (int row = first / Support::block * Support::block; first >= 0 && row < first + count; row += Support::block)
      if (sources_.support->has(row, column)) return true;
  }
  return false;
}

template <class Real>
bool VectorFields::read_as(List<int> regions, int column, View<std::complex<Real>> values) const {
  using T = std::complex<Real>;
  bool nonzero = false;
  with_simd(vector_bytes(), [&](auto) {
    const RunCursor runs(regions_, regions);
    if (sources_.b)
      with_weight(scaling_, !transposed_, 1 / size_of_column(column), [&](auto weight) {
        for_each_run(runs, sources_.b->columns(column, 1), ghost_b_.column(column), values,
                     [&](const Complex* __restrict from, T* __restrict to, int first, int count) {
                       for (int i = 0; i < count; ++i) to[i] = T(weight(first + i, from[i]));
                     });
      });
    else
      for_each_run(runs, residuals_.columns(column, 1), residuals_.data, values,
                   [&](const auto* from, T* to, int, int count) {
                     std::copy_n(reinterpret_cast<const float*>(from), 2 * count, reinterpret_cast<Real*>(to));
                   });
    for (int i = 0; i < regions.count; ++i) {
      const int size = regions[i] < 0 ? values.rows : regions_.size(regions[i]);
      const int filled = regions[i] < 0 ? 0 : size - regions_.padding(regions[i]);
      std::fill(values.column(i) + filled, values.column(i) + size, T{});
      nonzero = nonzero || any_nonzero(values.column(i), filled);
    }
  });
  return nonzero;
}

template <class Real>
void VectorFields::add_as(List<int> regions, int column, View<std::complex<Real>> values) {
  with_simd(vector_bytes(), [&](auto) {
    with_weight(scaling_, transposed_, size_of_column(column), [&](auto weight) {
      for_each_run({regions_, regions}, x_.columns(column, 1), ghost_x_.column(column), values,
                   [&](Complex* __restrict to, const std::complex<Real>* __restrict from, int first, int count) {
                     for (int i = 0; i < count; ++i) to[i] += weight(first + i, Complex(from[i]));
                   });
    });
  });
}

void VectorFields::end() {
  for (int j = 0; j < x_.cols; ++j) regions_.ghosts().push(ghost_x_.column(j), x_.column(j));
}

bool VectorFields::read(List<int> regions, int column, AnyView values) const {
  return std::any_of(regions.begin(), regions.end(),
                     [&](int region) { return region >= 0 && may_have_source(region, column); }) &&
         std::visit([&](auto to) { return read_as(regions, column, to); }, values);
}

void VectorFields::add(List<int> regions, int column, AnyView values) {
  std::visit([&](auto from) { add_as(regions, column, from); }, values);
}

bool VectorFields::read_rows(int region, AnyView values) const {
  const auto read_into = [&](auto to) {
    using T = std::remove_pointer_t<decltype(to.data)>;
    bool possible = false;
    for (int j = 0; j < to.rows && !possible; ++j) possible = may_have_source(region, j);
    if (!possible) return false;
    T* next = to.data;
    if (!sources_.b) {
      regions_.for_each_row(region, [&](int row) {
        for (int j = 0; j < to.rows; ++j) *next++ = T(residuals_(row, j));
      });
    } else {
      with_weight(scaling_, !transposed_, 1, [&](auto weight) {
        regions_.for_each_row(region, [&](int row) {
          const View<Complex> from = row < x_.rows ? *sources_.b : View<Complex>(ghost_b_);
          for (int j = 0, place = row < x_.rows ? row : row - x_.rows; j < to.rows; ++j)
            *next++ = T(weight(row, from(place, j) * (1 / size_of_column(j))));
        });
      });
    }
    return any_nonzero(to.data, static_cast<int>(to.size()));
  };
  return std::visit(read_into, values);
}

void VectorFields::add_rows(int region, AnyView values) {
  const auto add_from = [&](auto from) {
    const auto* next = from.data;
    with_weight(scaling_, transposed_, 1, [&](auto weight) {
      regions_.for_each_row(region, [&](int row) {
        const View<Complex> to = row < x_.rows ? x_ : View<Complex>(ghost_x_);
        for (int j = 0, place = row < x_.rows ? row : row - x_.rows; j < from.rows; ++j)
          to(place, j) += weight(row, Complex(*next++)) * size_of_column(j);
      });
    });
  };
  std::visit(add_from, values);
}

}  // namespace fpm
