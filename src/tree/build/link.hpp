// The matrix D of the link between two siblings, built by replaying what the two sides have recorded.
#pragma once

#include <vector>

#include "tree/solve/steps.hpp"

namespace fpm {

template <class Real>
class Link {
 public:
  // The siblings have the numbers `first_index` and `first_index + 1` on their level. Appends the steps of the replay.
  Link(const Block<Real>& a, const Block<Real>& b, int first_index, bool symmetric, Storage& storage,
       std::vector<Step<Real>>& steps);

  // D, or its inverse K, on all the runs that are left of the link, in this order. Call one of them, once.
  Dense<Real> matrix(List<Run> runs) { return take(runs, nullptr); }
  std::vector<SparseEntry<Real>> inverse(List<Run> runs);

 private:
  // The part of D on two runs that face each other.
  struct Piece {
    std::array<Run, 2> runs;
    const int* places;  // of their slots in d; null if in order
    BlockDiagonal<Real> d;
  };

  void connect(const Contact& a, const Contact& b);
  void reduce(const Reduction<Real>& a, const Reduction<Real>& b);

  // Removes the pieces on these runs, whose ith slot belongs in row places[i], or in row i without places.
  // Calls visit(d, the row of each of its own).
  template <class Visit>
  void take_pieces(List<Run> runs, const int* places, const Visit& visit);
  Dense<Real> take(List<Run> runs, const int* places);

  bool symmetric_;
  Storage& storage_;
  std::vector<Step<Real>>& steps_;
  Arena scratch_;
  std::vector<Piece> pieces_;
  std::vector<int> rows_;
};

}  // namespace fpm
