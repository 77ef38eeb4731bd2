// Merges two siblings. With e the traces of their link and o the others,
//   F_parent = diag(F_a[o, o], F_b[o, o]) + F[o, e] M F[e, o],   M = inv(D - diag(F_a[e, e], F_b[e, e])).
#pragma once

#include <array>
#include <optional>
#include <vector>

#include "tree/build/link.hpp"

namespace fpm {

template <class Real>
class Merge {
 public:
  // The siblings have the numbers `first_index` and `first_index + 1` on their level. Appends to the steps.
  Merge(const Block<Real>& a, const Block<Real>& b, int first_index, bool symmetric, Storage& storage,
        std::vector<Step<Real>>& steps);

  // Call one of these, once.
  Pooled<std::complex<Real>> parent_map(const std::optional<SeriesControl>& series, Pool& pool);
  Dense<Real> exchange_operator();  // K diag(F_a[e, e], F_b[e, e]), whose powers the series sums

 private:
  struct Side {
    DenseView<Real> map;
    Traces e, o;
    int first_e = 0, first_o = 0;  // among those of both sides
  };

  static Dense<Real> on_link(const Side& side);
  List<Run> inner_runs() const { return step_.runs.before(step_.inner_runs); }
  void store_couplings();
  Dense<Real> exchange_directly();
  Dense<Real> exchange_by_series(SeriesControl control);

  std::array<Side, 2> sides_;
  bool symmetric_;
  Storage& storage_;
  std::vector<Step<Real>>& steps_;
  Link<Real> link_;
  MergeStep<Real> step_;
};

}  // namespace fpm
