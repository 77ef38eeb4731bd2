#include <cmath>
#include <numeric>

#include "dense/frontal.hpp"
#include "dense/simd.hpp"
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

// y = keep * y + x * factor, on a padded column.
template <int Bytes, class S>
FPM_INLINE void combine(bool keep, S* y, const S* x, S factor, int count) {
  using Real = typename ComplexOf<S>::value_type;
  constexpr int step = Bytes / sizeof(S);
  for (int i = 0; i < count; i += step) {
    const auto part = load<Real, Bytes>(reinterpret_cast<const Real*>(x + i));
    auto sum = part * std::real(factor);
    if constexpr (!std::is_floating_point_v<S>)
      sum += times_i(part, std::make_index_sequence<Bytes / sizeof(Real)>{}) * factor.imag();
    save(keep ? sum + load<Real, Bytes>(reinterpret_cast<Real*>(y + i)) : sum, y + i);
  }
}

// The squared norm of a padded column without its first `skipped` entries.
template <int Bytes, class S, std::size_t... Lane>
FPM_INLINE auto squared_norm_from(int skipped, const S* column, int count, std::index_sequence<Lane...>) {
  using Real = typename ComplexOf<S>::value_type;
  using V = Vector<Real, Bytes>;
  constexpr int step = Bytes / sizeof(S), parts = std::is_floating_point_v<S> ? 1 : 2;
  V sums{};
  for (int i = skipped / step * step; i < count; i += step) {
    const V part = load<Real, Bytes>(reinterpret_cast<const Real*>(column + i));
    sums += V{Lane...} >= static_cast<Real>(parts * (skipped - i)) ? part * part : V{};
  }
  const auto pair = pair_sum<Real, Bytes>(sums);
  return pair[0] + pair[1];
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
  storage.reshape(padded<S>(rows + 1), cols);
  std::fill_n(storage.data, storage.size(), S{});
  return storage.block(0, 0, rows, cols);
}

template <class T>
View<T> room_in(std::vector<T>& values, std::size_t first, int rows, int cols) {
  const std::size_t end = first + static_cast<std::size_t>(rows) * cols;
  if (values.size() < end) values.resize(2 * end);
  return {values.data() + first, rows, cols};
}

}  // namespace

template <class S>
bool FrontalElimination<S>::eliminate(const FrontPlan& plan, const std::vector<LocalEntry>& entries,
                                      const Complex* values, bool symmetric, Pivoting pivoting) {
  symmetric_ = symmetric;
  sort_by_front(plan, entries);
  places_.assign(plan.order.size(), -1);
  stack_top_ = panel_entries_ = 0;
  updates_.clear();
  stacked_unknowns_.clear();
  fronts_.clear();
  order_.clear();
  others_.clear();
  const std::uint16_t* pivots = plan.order.data();
  for (int front = 0;; pivots += plan.fronts[front++].pivots) {
    const int candidates = gather_unknowns(front, pivots, plan.fronts[front]);
    if (candidates - plan.fronts[front].pivots > pivoting.most_delayed) return false;
    assemble(front, plan.fronts[front].children, values);
    if (front + 1 == length(plan.fronts)) return true;
    update(choose_pivots(candidates, pivoting.threshold), candidates);
  }
}

// An entry belongs to the first front that has its row or its column as a pivot.
template <class S>
void FrontalElimination<S>::sort_by_front(const FrontPlan& plan, const std::vector<LocalEntry>& entries) {
  std::vector<int>& front_of = places_;
  front_of.resize(plan.order.size());
  for (int front = 0, i = 0; front < length(plan.fronts); ++front)
    for (int k = 0; k < plan.fronts[front].pivots; ++k) front_of[plan.order[i++]] = front;
  const auto front = [&](const LocalEntry& entry) { return std::min(front_of[entry.row], front_of[entry.column]); };
  entry_starts_.assign(plan.fronts.size() + 2, 0);
  for (const LocalEntry& entry : entries) ++entry_starts_[front(entry) + 2];
  std::partial_sum(entry_starts_.begin(), entry_starts_.end(), entry_starts_.begin());
  entries_.resize(entries.size());
  for (const LocalEntry& entry : entries) entries_[entry_starts_[front(entry) + 1]++] = entry;
}

// Lists the front's own pivots, those that its children have passed on, and the rest. Returns how many may be pivots.
template <class S>
int FrontalElimination<S>::gather_unknowns(int front, const std::uint16_t* pivots, FrontPlan::Front counts) {
  unknowns_.resize(places_.size() + 1);
  int order = 0;
  const auto add = [&, places = places_.data(), unknowns = unknowns_.data()](int unknown) {
    const int known = places[unknown];
    unknowns[order] = unknown;
    places[unknown] = known < 0 ? order : known;
    order += known < 0;
  };
  std::for_each_n(pivots, counts.pivots, add);
  const auto children = updates_.end() - counts.children;
  for (auto child = children; child != updates_.end(); ++child)
    std::for_each_n(stacked_unknowns_.begin() + child->unknowns, child->delayed, add);
  const int candidates = order;
  if (counts.children > 0) std::for_each(stacked_unknowns_.begin() + children->unknowns, stacked_unknowns_.end(), add);
  for (int k = entry_starts_[front]; k < entry_starts_[front + 1]; ++k) {
    add(entries_[k].row);
    add(entries_[k].column);
  }
  front_.rows = front_.cols = order;
  return candidates;
}

template <class S>
void FrontalElimination<S>::assemble(int front, int children, const Complex* values) {
  const View<S> a = front_ = zeroed(storage_, front_.rows, front_.cols);
  for (int k = entry_starts_[front]; k < entry_starts_[front + 1]; ++k) {
    const auto [row, column, value] = entries_[k];
    a(places_[row], places_[column]) += rounded<S>(values[value]);
  }
  for (; children > 0; --children) {
    const Update child = updates_.back();
    updates_.pop_back();
    int* const places = stacked_unknowns_.data() + child.unknowns;
    for (int i = 0; i < child.order; ++i) places[i] = places_[places[i]];
    const S* __restrict from = stacked_values_.data() + child.values;
    for (int j = 0; j < child.order; ++j) {
      S* __restrict to = a.column(places[j]);
#pragma GCC unroll 4
      for (int i = 0; i < child.order; ++i) to[places[i]] += *from++;
    }
    stacked_unknowns_.resize(child.unknowns);
    stack_top_ = child.values;
  }
  for (int i = 0; i < a.rows; ++i) places_[unknowns_[i]] = -1;
}

template <class S>
void FrontalElimination<S>::exchange(int i, int j, int candidates) {
  std::swap(unknowns_[i], unknowns_[j]);
  for (const View<S> a : {front_, panel_.block(0, 0, front_.rows, candidates)}) {
    std::swap_ranges(a.column(i), a.column(i) + a.rows, a.column(j));
    for (int k = 0; k < a.cols; ++k) std::swap(a(i, k), a(j, k));
  }
}

// Gauss-Jordan elimination on a copy of the candidates' columns, which leaves the first panel there. The pivots that
// it takes move to the head of the front, and it returns their number.
template <class S>
int FrontalElimination<S>::choose_pivots(int candidates, double threshold) {
  const int rows = static_cast<int>(front_.stride);
  panel_.reshape(rows, candidates);
  std::copy_n(front_.data, panel_.size(), panel_.data);
  int k = 0;
  with_simd(vector_bytes(), [&](auto bytes) FPM_INLINE_LAMBDA {
    const auto acceptable = [&](int j) FPM_INLINE_LAMBDA {
      const auto lanes = std::make_index_sequence<bytes / sizeof(std::real(S{}))>{};
      const auto square =
          std::real(panel_(j, j)) * std::real(panel_(j, j)) + std::imag(panel_(j, j)) * std::imag(panel_(j, j));
      return square > 1e-36 &&
             square >= threshold * threshold * squared_norm_from<bytes>(k, panel_.column(j), rows, lanes);
    };
    for (; k < candidates; ++k) {
      int found = k;
      while (found < candidates && !acceptable(found)) ++found;
      if (found == candidates) return;
      if (found != k) exchange(k, found, candidates);
      S* const column = panel_.column(k);
      const S pivot = std::exchange(column[k], S(-1));
      if constexpr (std::is_floating_point_v<S>)
        combine<bytes>(false, column, column, -1 / pivot, rows);
      else
        combine<bytes>(false, column, column,
                       -std::conj(pivot) / (pivot.real() * pivot.real() + pivot.imag() * pivot.imag()), rows);
      for (int j = 0; j < candidates; ++j) {
        if (j == k) continue;
        const S factor = panel_(k, j);
        combine<bytes>(true, panel_.column(j), column, factor, rows);
        if constexpr (std::is_floating_point_v<S>)
          panel_(k, j) = column[k] * factor;
        else
          panel_(k, j) = times(column[k], factor);
      }
    }
  });
  count_flops((std::is_floating_point_v<S> ? 2.0 : 8.0) * k * candidates * front_.rows);
  return k;
}

// Keeps the panels, and puts the Schur complement A_BB - A_BK inv(A_KK) A_KB on the stack.
template <class S>
void FrontalElimination<S>::update(int pivots, int candidates) {
  const int order = front_.rows, others = order - pivots;
  const View<S> panel = panel_.block(0, 0, order, pivots), a_kb = front_.block(0, pivots, pivots, others);
  if (pivots > 0) {
    fronts_.push_back({static_cast<std::uint16_t>(pivots), static_cast<std::uint16_t>(others)});
    order_.insert(order_.end(), unknowns_.begin(), unknowns_.begin() + pivots);
    others_.insert(others_.end(), unknowns_.begin() + pivots, unknowns_.begin() + order);
    copy(panel, room_in(panels_[0], panel_entries_, order, pivots));
    if (!symmetric_) {
      const View<S> flipped = zeroed(couplings_, others, pivots), second = zeroed(row_panel_, order, pivots);
      transpose(a_kb, flipped);
      transpose(panel.block(0, 0, pivots, pivots), second.block(0, 0, pivots, pivots));
      add_product(-1, flipped, panel.block(0, 0, pivots, pivots), Op::transposed,
                  second.block(pivots, 0, others, pivots));
      copy(second, room_in(panels_[1], panel_entries_, order, pivots));
    }
    panel_entries_ += panel.size();
  }
  const View<S> schur = front_.block(pivots, pivots, others, others);
  add_product(1, panel.block(pivots, 0, others, pivots), a_kb, Op::plain, schur);
  updates_.push_back({others, candidates - pivots, stacked_unknowns_.size(), stack_top_});
  stacked_unknowns_.insert(stacked_unknowns_.end(), unknowns_.begin() + pivots, unknowns_.begin() + order);
  copy(schur, room_in(stacked_values_, stack_top_, others, others));
  stack_top_ += schur.size();
}

template <class S>
FrontalFactors<S> FrontalElimination<S>::store(Arena& arena) {
  FrontalFactors<S> factors;
  factors.interior = length(order_);
  const View<std::uint16_t> positions = factors.positions = allocate<std::uint16_t>(arena, length(places_), 1);
  for (int i = 0; i < positions.rows; ++i)
    positions.data[i < factors.interior ? order_[i] : unknowns_[i - factors.interior]] = i;
  for (std::uint16_t& other : others_) other = positions.data[other];
  factors.fronts = fpm::store(arena, View(fronts_.data(), length(fronts_), 1));
  factors.others = fpm::store(arena, View(others_.data(), length(others_), 1));
  for (const int side : {0, 1})
    factors.panels[side] = side == 1 && symmetric_
                               ? factors.panels[0]
                               : fpm::store(arena, View(panels_[side].data(), static_cast<int>(panel_entries_), 1));
  return factors;
}

template class FrontalElimination<float>;
template class FrontalElimination<double>;
template class FrontalElimination<std::complex<float>>;
template class FrontalElimination<Complex>;

}  // namespace fpm
