#include "tree/merge.hpp"

namespace fpm {
namespace {

template <class T>
void move_to_end(std::vector<T>& from, std::vector<T>& to) {
  to.insert(to.end(), std::make_move_iterator(from.begin()), std::make_move_iterator(from.end()));
}

}  // namespace

template <class Real>
Merge<Real>::Merge(Block<Real> a, Block<Real> b, int first_index, bool symmetric, Link<Real>& link,
                   Factors<Real>& factors)
    : symmetric_(symmetric), link_(link), factors_(factors) {
  link.replay(a, first_index, b, first_index + 1);
  sides_[0].block = std::move(a);
  sides_[1].block = std::move(b);
  int sibling = first_index + 1;
  for (Side& side : sides_) {
    side.first_e = length(step_.inner);
    side.first_o = length(step_.outer);
    for (int i = 0; i < length(side.block.traces); ++i) {
      const Trace& trace = side.block.traces[i];
      (trace.facing == sibling ? side.e : side.o).push_back(i);
      (trace.facing == sibling ? step_.inner : step_.outer).push_back(trace.slot);
    }
    --sibling;
  }
}

template <class Real>
Block<Real> Merge<Real>::parent(const std::optional<SeriesControl>& series) {
  store_couplings();
  Block<Real> result;
  result.map = parent_map(series ? exchange_by_series(*series) : exchange_directly());
  for (Side& side : sides_) {
    for (const int i : side.o) result.traces.push_back(side.block.traces[i]);
    move_to_end(side.block.contacts, result.contacts);
    move_to_end(side.block.reductions, result.reductions);
  }
  factors_.widest = std::max({factors_.widest, length(step_.inner), length(step_.outer)});
  factors_.steps.emplace_back(std::move(step_));
  return result;
}

template <class Real>
void Merge<Real>::store_couplings() {
  using T = std::complex<Real>;
  for (int i = 0; i < 2; ++i) {
    const auto& [block, e, o, first_e, first_o] = sides_[i];
    step_.in[i] = step_.out[i] = allocate<T>(factors_.arena, length(o), length(e));
    extract<T>(block.map, o, e, step_.out[i]);
    if (symmetric_) continue;
    step_.in[i] = allocate<T>(factors_.arena, length(o), length(e));
    for (int row = 0; row < length(o); ++row)
      for (int column = 0; column < length(e); ++column) step_.in[i](row, column) = block.map(e[column], o[row]);
  }
}

// Both return (M F[e, o])'.
template <class Real>
Dense<Real> Merge<Real>::exchange_directly() {
  using T = std::complex<Real>;
  const int size = length(step_.inner);
  const View<T> m = step_.m = store<T>(factors_.arena, link_.take(step_.inner));
  for (const auto& [block, e, o, first_e, first_o] : sides_)
    for (int j = 0; j < length(e); ++j)
      for (int i = 0; i < length(e); ++i) m(first_e + i, first_e + j) -= block.map(e[i], e[j]);
  invert(m);

  Dense<Real> exchanged = zeros<T>(length(step_.outer), size);
  for (int i = 0; i < 2; ++i) {
    const auto& [block, e, o, first_e, first_o] = sides_[i];
    const int first = symmetric_ ? first_e : 0;  // a lower triangle needs no more
    multiply_add(1, step_.in[i], m.block(first, first_e, size - first, length(e)), Op::transposed,
                 exchanged.block(first_o, first, length(o), size - first));
  }
  return exchanged;
}

template <class Real>
Dense<Real> Merge<Real>::exchange_by_series(SeriesControl control) {
  using T = std::complex<Real>;
  std::array<View<T>, 2> maps;
  const Dense<Real> incoming = zeros<T>(length(step_.outer), length(step_.inner));
  for (int i = 0; i < 2; ++i) {
    const auto& [block, e, o, first_e, first_o] = sides_[i];
    maps[i] = allocate<T>(factors_.arena, length(e), length(e));
    extract<T>(block.map, e, e, maps[i]);
    copy(step_.in[i], incoming.block(first_o, first_e, length(o), length(e)));
  }
  Series<Real>& series = step_.series.emplace(link_.take_inverse(step_.inner), maps);
  Dense<Real> exchanged = series.calibrate(incoming, control);
  exchanges_ = series.exchanges();
  return exchanged;
}

template <class Real>
Dense<Real> Merge<Real>::parent_map(DenseView<Real> exchanged) const {
  using T = std::complex<Real>;
  const int size = exchanged.rows;
  Dense<Real> map = zeros<T>(size, size);
  for (int i = 0; i < 2; ++i) {
    const auto& [block, e, o, first_e, first_o] = sides_[i];
    const View<T> own = map.block(first_o, first_o, length(o), length(o));
    extract<T>(block.map, o, o, own);
    const int full = symmetric_ ? first_o : size;  // columns outside the triangle
    multiply_add(1, step_.out[i], exchanged.block(0, first_e, full, length(e)), Op::transposed,
                 map.block(first_o, 0, length(o), full));
    if (symmetric_)
      multiply_add_lower(step_.out[i], exchanged.block(first_o, first_e, length(o), length(e)), Op::transposed, own);
  }
  if (symmetric_) mirror_lower<T>(map);
  return map;
}

template <class Real>
Dense<Real> Merge<Real>::exchange_operator() {
  const int size = length(step_.inner);
  Dense<Real> product = zeros<std::complex<Real>>(size, size);
  for (const auto& [row, column, value] : link_.take_inverse(step_.inner)) {
    const auto& [block, e, o, first_e, first_o] = sides_[column < sides_[1].first_e ? 0 : 1];
    for (int j = 0; j < length(e); ++j) product(row, first_e + j) += value * block.map(e[column - first_e], e[j]);
  }
  return product;
}

template class Merge<float>;
template class Merge<double>;

}  // namespace fpm
