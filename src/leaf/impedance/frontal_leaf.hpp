// Impedance leaves of any pattern, factored one at a time by dense fronts.
#pragma once

#include <memory>
#include <tuple>

#include "leaf/impedance/closed_leaf.hpp"
#include "leaf/impedance/ring_exchange.hpp"
#include "sparse/frontal.hpp"

namespace fpm {

template <class Real>
class FrontalKernel {
 public:
  // Hands the map of the leaf to the sink. Null if too few entries on its diagonal can serve as pivots.
  std::unique_ptr<Leaves> factor(const LeafMatrix& matrix, ClosedLeaf& leaf, NativeMemory& memory, MapSink& sink);

 private:
  using T = std::complex<Real>;

  template <class S>
  std::unique_ptr<Leaves> factor_in(const LeafMatrix& matrix, ClosedLeaf& leaf, NativeMemory& memory, MapSink& sink);

  std::tuple<FrontalElimination<Real>, FrontalElimination<T>> eliminations_;
  Matrix<T> ring_, map_;
};

}  // namespace fpm
