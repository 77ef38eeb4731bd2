// The steps of a solve. Source-up runs them in order, and solution-down in reverse.
// A transposed solve swaps the roles of `out` and `in`; for a symmetric matrix the two share their storage.
#pragma once

#include <array>
#include <memory>
#include <variant>
#include <vector>

#include "dense/inverse.hpp"
#include "tree/solve/block_diagonal.hpp"
#include "tree/solve/exchange.hpp"

namespace fpm {

// Joins two leaves to the traces of their link. Sources r on the traces of a condensed leaf act like incident traces,
// so g + r solves the system with the right-hand side D r.
template <class Real>
struct ContactStep {
  List<Run> runs;  // what the two leaves exchange with the tree, then their traces
  std::array<bool, 2> condensed;
  const int* places;  // of the traces in d
  BlockDiagonal<Real> d;

  template <class Work>
  void up(const Slots<Work>& slots) const;
  template <class Work>
  void down(const Slots<Work>& slots) const;
};

// The same where no leaf is condensed, or where D joins only the ith traces of the two sides, as it does for shared
// unknowns and on a five-point grid.
template <class Real>
struct PairStep {
  List<Run> runs;
  std::array<bool, 2> condensed;
  DenseView<Real> d;  // row i holds the ith block of order 2, without its second entry if it is symmetric

  template <class Work>
  void up(const Slots<Work>& slots) const;
  template <class Work>
  void down(const Slots<Work>& slots) const;

 private:
  // y += D[to, from] x
  template <class Work>
  void couple(const Slots<Work>& slots, int from, DenseView<Work> x, int to, DenseView<Work> y) const;
};

// Eliminates the redundant traces r of a link, after the change of variables g_s -> g_s - X g_r on each side.
// With H = D - F in the new variables: m = inv(H_rr), out = -H_sr m, in = -(m H_rs)'.
template <class Real>
struct ReduceStep {
  List<Run> runs;     // of the traces, then the two new ones of the skeleton
  const int* places;  // of the traces, among s and then r
  std::array<View<Real>, 2> weights;
  DenseView<Real> out, in;
  Inverse<Real> m;

  template <class Work>
  void up(const Slots<Work>& slots) const;
  template <class Work>
  void down(const Slots<Work>& slots) const;
};

// Eliminates the link e between two siblings, whose other traces are o. On each side, out = F[o, e] and in = F[e, o]'.
template <class Real>
struct MergeStep {
  List<Run> runs;  // of e, then of o
  int inner_runs = 0;
  std::array<DenseView<Real>, 2> out, in;
  Inverse<Real> m;
  std::unique_ptr<Series<Real>> series;  // in place of m

  // t_e = M t_e, then t_o += F[o, e] t_e
  template <class Work>
  void up(const Slots<Work>& slots) const;

  // g_e = t_e + M F[e, o] g_o
  template <class Work>
  void down(const Slots<Work>& slots) const;

  int inner() const { return out[0].cols + out[1].cols; }
  int outer() const { return out[0].rows + out[1].rows; }

 private:
  template <class Work>
  DenseView<Work> exchange(const Slots<Work>& slots, DenseView<Work> t, Direction direction) const;
};

template <class Real>
using Step = std::variant<ContactStep<Real>, PairStep<Real>, ReduceStep<Real>, MergeStep<Real>>;

template <class Real, class Work>
void run_up(const Step<Real>& step, const Slots<Work>& slots);
template <class Real, class Work>
void run_down(const Step<Real>& step, const Slots<Work>& slots);

// What the steps of one set-up point to. Each half of a solve reads some of these from end to end, and skips the rest.
struct Storage {
  Arena lists, both_ways, only_up, out, in;

  std::size_t bytes() const { return lists.bytes() + both_ways.bytes() + only_up.bytes() + out.bytes() + in.bytes(); }
  std::size_t spare_bytes() const {
    return lists.spare_bytes() + both_ways.spare_bytes() + only_up.spare_bytes() + out.spare_bytes() + in.spare_bytes();
  }

  // Room for the matrices `out` and `in` of a step.
  template <class T>
  std::array<View<T>, 2> couplings(int rows, int cols, bool symmetric) {
    const View<T> first = allocate<T>(symmetric ? both_ways : out, rows, cols);
    return {first, symmetric ? first : allocate<T>(in, rows, cols)};
  }
};

}  // namespace fpm
