#include <cmath>
#include <numeric>

#include "sparse/front_kernels.hpp"
#include "sparse/frontal.hpp"
#include "support/phase.hpp"

namespace fpm {
namespace {

// Columns are padded to whole vectors, so that loops along them need no remainder.
template <class S>
constexpr int per_line = cache_line / sizeof(S);

template <class S>
int padded(int rows) {
  return (rows + per_line<S> - 1) / per_line<S> * per_line<S>;
}

template <class S>
S rounded(Complex value) {
  if constexpr (std::is_floating_point_v<S>)
    return static_cast<S>(value.real());
  else
    return S(value);
}

// c += sign * a * op(b). Two real rows pass for one complex row, so a and c must have even strides and room for that.
template <class S>
void add_product(int sign, View<S> a, View<S> b, Op op, View<S> c) {
  if constexpr (std::is_floating_point_v<S>) {
    const auto pairs = [](View<S> v) {
      return View(reinterpret_cast<std::complex<S>*>(v.data), (v.rows + 1) / 2, v.cols, v.stride / 2);
    };
    multiply_add(sign, pairs(a), b, op, pairs(c));
  } else {
    multiply_add(sign, a, b, op, c);
  }
}

template <class S>
View<S> zeroed(Matrix<S>& storage, int rows, int cols) {
  storage.reshape(padded<S>(rows + 1), cols + tile_width + 1);
  std::fill_n(storage.data, storage.size(), S{});
  return storage.block(0, 0, rows, cols);
}

// The array grows, and keeps its entries.
template <class T>
View<T> room_in(Matrix<T>& values, std::size_t first, int rows, int cols) {
  const std::size_t end = first + static_cast<std::size_t>(rows) * cols;
  if (values.size() < end + per_line<T>) {
    Matrix<T> larger = zeros<T>(per_line<T>, static_cast<int>(2 * end / per_line<T> + 2));
    std::copy_n(values.data, values.size(), larger.data);
    values = std::move(larger);
  }
  return {values.data + first, rows, cols};
}

}  // namespace

template <class S>
bool FrontalElimination<S>::eliminate(const FrontPlan& plan, List<LocalEntry> entries, const Complex* values,
                                      bool symmetric, Pivoting pivoting) {
  plan_ = &plan;
  symmetric_ = symmetric;
  list_by_front(plan, entries, values);
  stack_top_ = panel_entries_ = 0;
  updates_.clear();
  stacked_unknowns_.clear();
  fronts_.clear();
  order_.clear();
  others_.clear();
  unknowns_.resize(plan.positions.size());
  const std::uint16_t* others = plan.others.data();
  for (int front = 0, first = 0;; ++front) {
    const FrontPlan::Front counts = plan.fronts[front];
    const int delayed = list_delayed(counts.children), candidates = delayed + counts.pivots;
    if (delayed > pivoting.most_delayed) return false;
    const bool is_ring = front + 1 == length(plan.fronts);
    std::iota(unknowns_.begin() + delayed, unknowns_.begin() + candidates, first);
    std::copy_n(others, counts.others, unknowns_.begin() + candidates);
    if (is_ring) std::rotate(unknowns_.begin(), unknowns_.begin() + delayed, unknowns_.begin() + candidates);
    front_ = zeroed(storage_, candidates + counts.others, candidates + counts.others);
    assemble(front, counts.children);
    if (symmetric) complete(candidates);
    if (is_ring) return true;
    with_simd(vector_bytes(), [&](auto bytes) FPM_INLINE_LAMBDA {
      const int pivots = choose_pivots<bytes>(candidates, delayed, pivoting.threshold);
      keep_panels<bytes>(pivots);
      update<bytes>(pivots, candidates);
    });
    first += counts.pivots;
    others += counts.others;
  }
}

// An entry belongs to the first front that has its row or its column as a pivot.
template <class S>
void FrontalElimination<S>::list_by_front(const FrontPlan& plan, List<LocalEntry> entries, const Complex* values) {
  const std::uint16_t* const positions = plan.positions.data();
  places_.resize(plan.positions.size());
  int* const front_of = places_.data();
  for (int front = 0, i = 0; front < length(plan.fronts); i += plan.fronts[front++].pivots)
    std::fill_n(front_of + i, plan.fronts[front].pivots, front);
  first_entries_.assign(plan.fronts.size(), -1);
  entries_.reshape(entries.count, 1);
  int* const firsts = first_entries_.data();
  Entry* const listed = entries_.data;
  for (int k = 0, symmetric = symmetric_; k < entries.count; ++k) {
    const std::uint16_t row = positions[entries[k].row], column = positions[entries[k].column];
    const std::uint16_t low = std::min(row, column), high = row + column - low;
    listed[k] = {symmetric ? high : row, symmetric ? low : column, std::exchange(firsts[front_of[low]], k),
                 rounded<S>(values[k])};
  }
}

// The pivots that the children have passed on come first in a front. Returns their number.
template <class S>
int FrontalElimination<S>::list_delayed(int children) {
  int count = 0;
  for (auto child = updates_.end() - children; child != updates_.end(); count += child++->delayed)
    std::copy_n(stacked_unknowns_.begin() + child->unknowns, child->delayed, unknowns_.begin() + count);
  return count;
}

template <class S>
void FrontalElimination<S>::assemble(int front, int children) {
  const View<S> a = front_;
  for (int i = 0; i < a.rows; ++i) places_[unknowns_[i]] = i;
  for (int k = first_entries_[front]; k >= 0; k = entries_.data[k].next) {
    const Entry& entry = entries_.data[k];
    a(places_[entry.row], places_[entry.column]) += entry.value;
  }
  for (; children > 0; --children) {
    const Update child = updates_.back();
    updates_.pop_back();
    std::uint16_t* const places = stacked_unknowns_.data() + child.unknowns;
    for (int i = 0; i < child.order; ++i) places[i] = places_[places[i]];
    const View<S> from(stacked_values_.data + child.values, child.order, child.order, padded<S>(child.order));
    int j = 0;
    for (; j + 2 <= child.order; j += 2) {
      S* __restrict left = a.column(places[j]), * __restrict right = a.column(places[j + 1]);
      if (symmetric_) left[places[j]] += from(j, j);
      for (int i = symmetric_ ? j + 1 : 0; i < child.order; ++i) {
        left[places[i]] += from(i, j);
        right[places[i]] += from(i, j + 1);
      }
    }
    for (int i = symmetric_ ? j : 0; j < child.order && i < child.order; ++i) a(places[i], places[j]) += from(i, j);
    stacked_unknowns_.resize(child.unknowns);
    stack_top_ = child.values;
  }
}

// Makes the leading block of a symmetric front whole. On the ring, parts of an entry may have come to its mirror.
template <class S>
void FrontalElimination<S>::complete(int order) {
  const View<S> a = front_;
  for (int j = 0; j < order; ++j)
    for (int i = j + 1; i < order; ++i) a(j, i) = a(i, j) += a(j, i);
}

template <class S>
void FrontalElimination<S>::exchange(int i, int j, int candidates) {
  std::swap(unknowns_[i], unknowns_[j]);
  for (const View<S> a :
       {front_.columns(0, symmetric_ ? candidates : front_.cols), panel_.block(0, 0, front_.rows, candidates)}) {
    std::swap_ranges(a.column(i), a.column(i) + a.rows, a.column(j));
    for (int k = 0; k < a.cols; ++k) std::swap(a(i, k), a(j, k));
  }
}

// Gauss-Jordan elimination on a copy of the candidates' columns, which leaves the first panel there. The pivots that
// it takes move to the head of the front, and it returns their number. Those that have failed before are tried last.
template <class S>
template <int Bytes>
FPM_INLINE int FrontalElimination<S>::choose_pivots(int candidates, int delayed, double threshold) {
  panel_.reshape(static_cast<int>(front_.stride), candidates + 1);
  std::copy_n(front_.data, panel_.size(), panel_.data);
  const View<S> panel = panel_.block(0, 0, front_.rows, candidates);
  S* const factors = room_in(factors_, 0, candidates, 1).data;
  int k = 0;
  for (int next = delayed, failures = 0; failures < candidates - k; ++next) {
    if (next == candidates) next = k;
    const auto square = squared(panel(next, next));
    if (!(square > 1e-36 &&
          square >= threshold * threshold * squared_norm_from<Bytes>(k, panel.column(next), panel.rows))) {
      ++failures;
      continue;
    }
    if (next != k) exchange(k, next, candidates);
    pivot_on<Bytes>(k++, panel, factors);
    failures = 0;
  }
  return k;
}

template <class S>
template <int Bytes>
FPM_INLINE void FrontalElimination<S>::keep_panels(int pivots) {
  if (pivots == 0) return;
  const int order = front_.rows, others = order - pivots;
  const auto keep = [&](View<S> panel, Matrix<S>& all) FPM_INLINE_LAMBDA {
    const View<S> to = room_in(all, panel_entries_, order, pivots);
    for (int j = 0; j < pivots; ++j)
      for (int i = 0; i < order; i += Strip<S, Bytes>::size) save(Strip<S, Bytes>::at(&panel(i, j)), &to(i, j));
  };
  fronts_.push_back({static_cast<std::uint16_t>(pivots), static_cast<std::uint16_t>(others)});
  order_.insert(order_.end(), unknowns_.begin(), unknowns_.begin() + pivots);
  others_.insert(others_.end(), unknowns_.begin() + pivots, unknowns_.begin() + order);
  keep(panel_, panels_[0]);
  if (!symmetric_) {
    const View<S> flipped = zeroed(couplings_, others, pivots), second = zeroed(row_panel_, order, pivots);
    const View<S> inverse = panel_.block(0, 0, pivots, pivots);
    transpose(front_.block(0, pivots, pivots, others), flipped);
    transpose(inverse, second.block(0, 0, pivots, pivots));
    add_product(-1, flipped, inverse, Op::transposed, second.block(pivots, 0, others, pivots));
    keep(second, panels_[1]);
  }
  panel_entries_ += static_cast<std::size_t>(order) * pivots;
}

// Puts the Schur complement A_BB - A_BK inv(A_KK) A_KB on the stack, or its lower triangle.
template <class S>
template <int Bytes>
FPM_INLINE void FrontalElimination<S>::update(int pivots, int candidates) {
  constexpr int step = Strip<S, Bytes>::size;
  const int others = front_.rows - pivots;
  const View<S> a_bb = front_.block(pivots, pivots, others, others), panel = panel_.block(pivots, 0, others, pivots);
  const View<S> schur = room_in(stacked_values_, stack_top_, padded<S>(others), others + tile_width);
  const S* a_kb = symmetric_ ? &front_(pivots, 0) : &front_(0, pivots);
  const std::ptrdiff_t down = symmetric_ ? front_.stride : 1, across = symmetric_ ? 1 : front_.stride;
  for (int j = 0; j < others; j += tile_width) {
    int i = symmetric_ ? j / step * step : 0;
    for (; i + step < others; i += 2 * step) update_tile<Bytes, 2>(a_bb, panel, a_kb, down, across, schur, i, j);
    if (i < others) update_tile<Bytes, 1>(a_bb, panel, a_kb, down, across, schur, i, j);
  }
  updates_.push_back({others, candidates - pivots, stacked_unknowns_.size(), stack_top_});
  stacked_unknowns_.insert(stacked_unknowns_.end(), unknowns_.begin() + pivots, unknowns_.begin() + front_.rows);
  stack_top_ += schur.stride * others;
  count_flops((Strip<S, Bytes>::real ? 2.0 : 8.0) * pivots *
              (1.0 * candidates * front_.rows + (symmetric_ ? 0.5 : 1) * others * others));
}

template <class S>
FrontalFactors<S> FrontalElimination<S>::store(Arena& arena) {
  FrontalFactors<S> factors;
  factors.interior = length(order_);
  for (int i = 0; i < length(places_); ++i)
    places_[i < factors.interior ? order_[i] : unknowns_[i - factors.interior]] = i;
  factors.positions = allocate<std::uint16_t>(arena, length(places_), 1);
  for (int u = 0; u < length(places_); ++u) factors.positions.data[u] = places_[plan_->positions[u]];
  for (std::uint16_t& other : others_) other = places_[other];
  factors.fronts = fpm::store(arena, View(fronts_.data(), length(fronts_), 1));
  factors.others = fpm::store(arena, View(others_.data(), length(others_), 1));
  const int count = static_cast<int>(panel_entries_);
  for (int side = 0; side < (symmetric_ ? 1 : 2); ++side) {
    S* const kept = allocate<S>(arena, count + FrontalFactors<S>::overrun, 1).data;
    std::fill_n(std::copy_n(panels_[side].data, count, kept), FrontalFactors<S>::overrun, S{});
    factors.panels[side] = factors.panels[1] = {kept, count, 1};
  }
  return factors;
}

template class FrontalElimination<float>;
template class FrontalElimination<double>;
template class FrontalElimination<std::complex<float>>;
template class FrontalElimination<Complex>;

}  // namespace fpm
