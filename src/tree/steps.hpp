// The steps of a solve. Source-up runs them in order, and solution-down in reverse.
// A transposed solve swaps the roles of `out` and `in`; for a symmetric matrix the two share their storage.
#pragma once

#include <array>
#include <optional>
#include <variant>
#include <vector>

#include "tree/block_diagonal.hpp"
#include "tree/exchange.hpp"
#include "tree/slots.hpp"

namespace fpm {

// Joins two leaves to the traces of their link. Sources r on the traces of a condensed leaf act like incident traces,
// so g + r solves the system with the right-hand side D r.
template <class Real>
struct ContactStep {
  std::vector<int> leaf_slots, trace_slots;
  std::vector<char> condensed;
  BlockDiagonal<Real> d;  // empty unless a side is condensed

  template <class Work>
  void up(const Slots<Work>& slots) {
    const auto r = slots.gather(0, leaf_slots), t = slots.cleared(1, r.cols);
    if (is_zero(r)) return;
    for (int j = 0; j < r.cols; ++j)
      if (!condensed[j]) std::swap_ranges(r.column(j), r.column(j) + r.rows, t.column(j));
    d.multiply(r, slots.applying(), t);
    slots.add(trace_slots, t);
  }

  template <class Work>
  void down(const Slots<Work>& slots) {
    const auto r = slots.gather(0, leaf_slots), g = slots.gather(1, trace_slots), answer = slots.cleared(2, r.cols);
    for (int j = 0; j < g.cols; ++j)
      for (int i = 0; i < g.rows && condensed[j]; ++i) g(i, j) -= r(i, j);
    d.multiply(g, slots.applying(), answer);
    for (int j = 0; j < g.cols; ++j)
      if (!condensed[j]) std::copy_n(g.column(j), g.rows, answer.column(j));
    slots.set(leaf_slots, answer);
  }
};

// Eliminates the redundant traces r of a link, after the change of variables g_s -> g_s - X g_r on each side.
// With H = D - F in the new variables: m = inv(H_rr), out = -H_sr m, in = -(m H_rs)'.
template <class Real>
struct ReduceStep {
  std::vector<int> skeleton, redundant, new_skeleton;
  std::array<View<Real>, 2> weights;
  DenseView<Real> out, in, m;

  template <class Work>
  void up(const Slots<Work>& slots) const {
    const auto s = slots.gather(0, skeleton), r = slots.gather(1, redundant);
    if (is_zero(s) && is_zero(r)) return;
    for_each_side(s, r, [](auto s_part, auto x, auto r_part) { multiply_add(-1, s_part, x, Op::plain, r_part); });
    multiply_add(1, r, slots.transposed() ? in : out, Op::transposed, s);
    slots.add(new_skeleton, s);
    const auto solved = slots.cleared(2, r.cols);
    multiply_add(1, r, m, slots.applying(), solved);
    slots.set(redundant, solved);
  }

  template <class Work>
  void down(const Slots<Work>& slots) const {
    const auto s = slots.gather(0, new_skeleton), r = slots.gather(1, redundant);
    multiply_add(1, s, slots.transposed() ? out : in, Op::plain, r);
    for_each_side(s, r, [](auto s_part, auto x, auto r_part) { multiply_add(-1, r_part, x, Op::transposed, s_part); });
    slots.set(skeleton, s);
    slots.set(redundant, r);
  }

  // Calls visit(columns of s, X, columns of r) for the two sides.
  template <class T, class Visit>
  void for_each_side(View<T> s, View<T> r, const Visit& visit) const {
    const auto [a, b] = weights;
    visit(s.columns(0, a.rows), a, r.columns(0, a.cols));
    visit(s.columns(a.rows, b.rows), b, r.columns(a.cols, b.cols));
  }
};

// Eliminates the link e between two siblings, whose other traces are o. On each side, out = F[o, e] and in = F[e, o]'.
template <class Real>
struct MergeStep {
  std::vector<int> inner, outer;
  std::array<DenseView<Real>, 2> out, in;
  DenseView<Real> m;
  std::optional<Series<Real>> series;  // in place of m

  // t_e = M t_e, then t_o += F[o, e] t_e
  template <class Work>
  void up(const Slots<Work>& slots) const {
    const auto t = slots.gather(0, inner);
    if (is_zero(t)) return;
    const auto e = exchange(slots, t), o = slots.cleared(0, length(outer));
    for_each_side(slots.transposed() ? in : out, o, e,
                  [](auto o_part, auto f, auto e_part) { multiply_add(1, e_part, f, Op::transposed, o_part); });
    slots.set(inner, e);
    slots.add(outer, o);
  }

  // g_e = t_e + M F[e, o] g_o
  template <class Work>
  void down(const Slots<Work>& slots) const {
    if (outer.empty()) return;
    const auto o = slots.gather(1, outer), t = slots.cleared(0, length(inner));
    for_each_side(slots.transposed() ? out : in, o, t,
                  [](auto o_part, auto f, auto t_part) { multiply_add(1, o_part, f, Op::plain, t_part); });
    slots.add(inner, exchange(slots, t));
  }

 private:
  template <class Work>
  DenseView<Work> exchange(const Slots<Work>& slots, DenseView<Work> t) const {
    const auto result = slots.cleared(2, t.cols);
    if (series)
      series->sum(t, slots.applying(), result, slots.cleared(3, t.cols));
    else
      multiply_add(1, t, m, slots.applying(), result);
    return result;
  }

  template <class T, class Visit>
  static void for_each_side(const std::array<DenseView<Real>, 2>& maps, View<T> o, View<T> e, const Visit& visit) {
    const auto [a, b] = maps;
    visit(o.columns(0, a.rows), a, e.columns(0, a.cols));
    visit(o.columns(a.rows, b.rows), b, e.columns(a.cols, b.cols));
  }
};

template <class Real>
using Step = std::variant<ContactStep<Real>, ReduceStep<Real>, MergeStep<Real>>;

// What set-up leaves for the solves of one rank.
template <class Real>
struct Factors {
  Arena arena;
  std::vector<Step<Real>> steps;
  int slots = 0;
  int widest = 0;  // the most slots that a step gathers
  std::size_t bytes_outside_arena = 0;

  int new_slots(int count) { return std::exchange(slots, slots + count); }
  std::size_t bytes() const { return arena.bytes() + bytes_outside_arena; }
};

}  // namespace fpm
