// Merges two siblings. With e the traces of their link and o the others,
//   F_parent = diag(F_a[o, o], F_b[o, o]) + F[o, e] M F[e, o],   M = inv(D - diag(F_a[e, e], F_b[e, e])).
#pragma once

#include <array>
#include <optional>
#include <vector>

#include "tree/link.hpp"

namespace fpm {

template <class Real>
class Merge {
 public:
  // The siblings have the numbers `first_index` and `first_index + 1` on their level.
  Merge(Block<Real> a, Block<Real> b, int first_index, bool symmetric, Link<Real>& link, Factors<Real>& factors);

  // Call one of these, once. The parent's records still face blocks on the level of its children.
  Block<Real> parent(const std::optional<SeriesControl>& series);
  Dense<Real> exchange_operator();  // K diag(F_a[e, e], F_b[e, e]), whose powers the series sums

  int exchanges() const { return exchanges_; }

 private:
  struct Side {
    Block<Real> block;
    std::vector<int> e, o;
    int first_e = 0, first_o = 0;  // among those of both sides
  };

  void store_couplings();
  Dense<Real> exchange_directly();
  Dense<Real> exchange_by_series(SeriesControl control);
  Dense<Real> parent_map(DenseView<Real> exchanged) const;

  std::array<Side, 2> sides_;
  bool symmetric_;
  Link<Real>& link_;
  Factors<Real>& factors_;
  MergeStep<Real> step_;
  int exchanges_ = 0;
};

}  // namespace fpm
