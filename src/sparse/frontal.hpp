// Multifrontal elimination of the interior of one small sparse matrix onto its ring. S is float or double, real or
// complex. A pivot that is small against its column is passed on to the next front, and at last to the ring. So no
// resonance of a part of the interior, and no zero on the diagonal, lets rounding errors grow.
#pragma once

#include <cstdint>
#include <vector>

#include "dense/algebra.hpp"
#include "sparse/front_plan.hpp"

namespace fpm {

// With K the pivots of a front and B its other unknowns, it holds the two panels
//   [inv(A_KK); -A_BK inv(A_KK)]   and   [inv(A_KK), -inv(A_KK) A_KB]',
// which are one if A is symmetric. Unknowns are renumbered into positions: the pivots in turn, then the ring.
template <class S>
struct FrontalFactors {
  struct Front {
    std::uint16_t pivots, others;
  };

  // `x` has a row per right-hand side and a column per position, with no gaps.
  // Forward leaves the condensed source on the ring; backward takes the solution on the ring.
  template <class T>
  void substitute_forward(View<T> x, T* scratch, bool transposed) const;
  template <class T>
  void substitute_backward(View<T> x, T* scratch, bool transposed) const;

  // How many numbers the scratch array needs.
  int scratch_size(int right_hand_sides) const { return std::max(right_hand_sides, 2) * positions.rows + overrun; }

  static constexpr int overrun = 32;  // entries beyond the panels that a solve may read, and that are zero

  int interior = 0;
  View<std::uint16_t> positions;  // by unknown
  View<Front> fronts;
  View<std::uint16_t> others;  // the positions of B, front after front
  View<S> panels[2];
};

struct Pivoting {
  double threshold;  // the least size of a pivot, against the norm of its column
  int most_delayed;
};

// Keeps its work space from one matrix to the next.
template <class S>
class FrontalElimination {
 public:
  // False if more pivots are passed on at once than are allowed. Of a symmetric matrix, give each entry or its mirror.
  bool eliminate(const FrontPlan& plan, List<LocalEntry> entries, const Complex* values, bool symmetric,
                 Pivoting pivoting);

  // The Schur complement on the plan's ring, followed by the pivots that were passed on to it.
  View<S> ring() const { return front_; }

  FrontalFactors<S> store(Arena& arena);

 private:
  // What a front passes to its parent. Its unknowns keep their order there, so a lower triangle stays one.
  struct Update {
    int order, delayed;
    std::size_t unknowns, values;  // where it starts on each stack
  };

  // The entries of a front form a list.
  struct Entry {
    std::uint16_t row, column;
    int next;
    S value;
  };

  void list_by_front(const FrontPlan& plan, List<LocalEntry> entries, const Complex* values);
  int list_delayed(int children);
  void assemble(int front, int children);
  void complete(int order);
  template <int Bytes>
  int choose_pivots(int candidates, int delayed, double threshold);
  void exchange(int i, int j, int candidates);
  template <int Bytes>
  void keep_panels(int pivots);
  template <int Bytes>
  void update(int pivots, int candidates);

  // From here on, an unknown goes by its position in the plan.
  const FrontPlan* plan_ = nullptr;
  bool symmetric_ = false;
  Matrix<Entry> entries_;
  std::vector<int> first_entries_, places_;
  std::vector<std::uint16_t> unknowns_, stacked_unknowns_;
  std::vector<Update> updates_;
  Matrix<S> stacked_values_, panels_[2], factors_;
  std::size_t stack_top_ = 0, panel_entries_ = 0;
  Matrix<S> storage_, panel_, row_panel_, couplings_;
  View<S> front_;
  std::vector<typename FrontalFactors<S>::Front> fronts_;
  std::vector<std::uint16_t> order_, others_;
};

}  // namespace fpm
