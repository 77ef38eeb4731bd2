#include "tree/build/merge.hpp"

namespace fpm {

template <class Real>
Merge<Real>::Merge(const Block<Real>& a, const Block<Real>& b, int first_index, bool symmetric, Storage& storage,
                   std::vector<Step<Real>>& steps)
    : symmetric_(symmetric), storage_(storage), steps_(steps), link_(a, b, first_index, symmetric, storage, steps) {
  auto [a_e, a_o] = a.split(first_index + 1);
  auto [b_e, b_o] = b.split(first_index);
  std::vector<Run> runs;
  runs.reserve(a.traces.size() + b.traces.size());
  for (const Traces* part : {&a_e, &b_e, &a_o, &b_o}) runs.insert(runs.end(), part->runs.begin(), part->runs.end());
  step_.runs = store(storage.lists, runs);
  step_.inner_runs = length(a_e.runs) + length(b_e.runs);
  sides_[1] = {b.map, std::move(b_e), std::move(b_o), a_e.count, a_o.count};
  sides_[0] = {a.map, std::move(a_e), std::move(a_o)};
}

template <class Real>
Pooled<std::complex<Real>> Merge<Real>::parent_map(const std::optional<SeriesControl>& series, Pool& pool) {
  using T = std::complex<Real>;
  const Dense<Real> exchanged = series ? exchange_by_series(*series) : exchange_directly();
  const int size = exchanged.rows;
  Pooled<T> parent(pool, size, size);
  for (int i = 0; i < 2; ++i) {
    const auto& [map, e, o, first_e, first_o] = sides_[i];
    const View<T> own = parent.block(first_o, first_o, o.count, o.count);
    extract(map, o, o, own);
    if (i == 1 || !symmetric_) fill(parent.block(first_o, i == 0 ? o.count : 0, o.count, size - o.count), T{});
    const int full = symmetric_ ? first_o : size;  // columns outside the triangle
    multiply_add(1, step_.out[i], exchanged.block(0, first_e, full, e.count), Op::transposed,
                 parent.block(first_o, 0, o.count, full), 0);
    if (symmetric_)
      multiply_add_lower(step_.out[i], exchanged.block(first_o, first_e, o.count, e.count), Op::transposed, own);
  }
  if (symmetric_) mirror_lower<T>(parent);
  steps_.emplace_back(std::move(step_));
  return parent;
}

template <class Real>
Dense<Real> Merge<Real>::on_link(const Side& side) {
  Dense<Real> part(side.e.count, side.e.count);
  extract(side.map, side.e, side.e, part);
  return part;
}

template <class Real>
void Merge<Real>::store_couplings() {
  for (int i = 0; i < 2; ++i) {
    const auto& [map, e, o, first_e, first_o] = sides_[i];
    const auto [out, in] = storage_.couplings<std::complex<Real>>(o.count, e.count, symmetric_);
    step_.out[i] = out;
    step_.in[i] = in;
    extract(map, o, e, out);
    if (symmetric_) continue;
    const Dense<Real> flipped(e.count, o.count);
    extract(map, e, o, flipped);
    copy_transposed(flipped, in);
  }
}

// Both return (M F[e, o])'.
template <class Real>
Dense<Real> Merge<Real>::exchange_directly() {
  const Dense<Real> m = link_.matrix(inner_runs());
  for (const Side& side : sides_)
    subtract_block(on_link(side), m.block(side.first_e, side.first_e, side.e.count, side.e.count));
  invert<Real>(m, symmetric_);
  step_.m = Inverse<Real>(m, symmetric_, storage_.both_ways);
  store_couplings();

  const int size = m.rows;
  Dense<Real> exchanged = zeros<std::complex<Real>>(step_.outer(), size);
  for (int i = 0; i < 2; ++i) {
    const auto& [map, e, o, first_e, first_o] = sides_[i];
    const int first = symmetric_ ? first_e : 0;  // a lower triangle needs no more
    multiply_add(1, step_.in[i], m.block(first, first_e, size - first, e.count), Op::transposed,
                 exchanged.block(first_o, first, o.count, size - first), 0);
  }
  return exchanged;
}

template <class Real>
Dense<Real> Merge<Real>::exchange_by_series(SeriesControl control) {
  using T = std::complex<Real>;
  store_couplings();
  std::array<View<T>, 2> maps;
  const Dense<Real> incoming = zeros<T>(step_.outer(), step_.inner());
  for (int i = 0; i < 2; ++i) {
    const auto& [map, e, o, first_e, first_o] = sides_[i];
    maps[i] = store<T>(storage_.both_ways, on_link(sides_[i]));
    copy_block(step_.in[i], incoming.block(first_o, first_e, o.count, e.count));
  }
  step_.series = std::make_unique<Series<Real>>(link_.inverse(inner_runs()), maps);
  return step_.series->calibrate(incoming, control);
}

template <class Real>
Dense<Real> Merge<Real>::exchange_operator() {
  const std::array maps{on_link(sides_[0]), on_link(sides_[1])};
  const int size = maps[0].rows + maps[1].rows;
  Dense<Real> product = zeros<std::complex<Real>>(size, size);
  for (const auto& [row, column, value] : link_.inverse(inner_runs())) {
    const int side = column < maps[0].rows ? 0 : 1, first = sides_[side].first_e;
    for (int j = 0; j < maps[side].cols; ++j) product(row, first + j) += value * maps[side](column - first, j);
  }
  return product;
}

template class Merge<float>;
template class Merge<double>;

}  // namespace fpm
