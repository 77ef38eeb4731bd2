// The matrix D of the link between two siblings, built by replaying what the two sides have recorded.
#pragma once

#include <vector>

#include "tree/steps.hpp"

namespace fpm {

template <class Real>
class Link {
 public:
  // Adds the steps of the replay to the factors.
  Link(Factors<Real>& factors, bool symmetric) : factors_(factors), symmetric_(symmetric) {}

  // Takes from two sibling blocks, which have these numbers, the records in which they face each other.
  void replay(Block<Real>& a, int a_index, Block<Real>& b, int b_index);

  // Remove the part of D on these slots, and return it in their order, or its inverse K.
  Dense<Real> take(const std::vector<int>& slots);
  std::vector<SparseEntry<Real>> take_inverse(const std::vector<int>& slots);

 private:
  struct Piece {
    std::vector<int> slots;
    BlockDiagonal<Real> d;
  };

  void connect(const Contact& a, const Contact& b);
  void reduce(const Reduction<Real>& a, const Reduction<Real>& b);

  // Calls visit(piece, place in `slots` of each of its slots) for the pieces on these slots, and removes them.
  template <class Visit>
  void take_pieces(const std::vector<int>& slots, const Visit& visit);

  Factors<Real>& factors_;
  bool symmetric_;
  std::vector<Piece> pieces_;
  std::vector<int> places_;  // by slot; -1 between calls
};

}  // namespace fpm
