// Impedance leaves of one shape, factored and solved together across the SIMD lanes. Most are condensed leaves:
// only the elimination of the interior is kept, and that is real wherever the medium is lossless. An interior near a
// resonance would amplify the tree's errors that way, so such a leaf is plain, and also keeps F on its ring.
#pragma once

#include <memory>
#include <vector>

#include "dense/batch.hpp"
#include "leaf/leaf_shape.hpp"

namespace fpm {

// Memory that all batches of a rank share.
struct NativeMemory {
  Arena factors;
  Buffer entries, ring, scratch, maps;  // in set-up
  Buffer staging, lanes, ring_values;   // in a solve
};

// Any part of the interior can be near a resonance, and rounding errors then grow by the inverse of the distance.
// Near one of the whole interior the Schur complement on the ring is large, and they grow by the square of its size.
struct PivotLimits {
  double growth, schur_complement;
};

template <class Real>
class NativeLeaves final : public Leaves {
 public:
  static int capacity();

  // Factors up to capacity() leaves. Hands the map of each to the sink and removes it from the list, unless it is
  // beyond the limits.
  NativeLeaves(const LeafShape& shape, bool real, bool symmetric, PivotLimits limits, std::vector<ClosedLeaf*>& leaves,
               NativeMemory& memory, MapSink& sink);

  LeafCensus census() const override;
  void source_up(Fields& fields, View<Complex> traces, Pass pass) override;
  void solution_down(Fields& fields, View<Complex> traces, Pass pass) override;

 private:
  struct Member {
    int lane, region, first_trace;
    View<std::complex<Real>> ring_map;

    bool condensed() const { return ring_map.data == nullptr; }
  };

  Batch<Real> assemble(const std::vector<ClosedLeaf*>& leaves, bool symmetric) const;
  Batch<Real> closed_ring(const Batch<Real>& eliminated, const std::vector<ClosedLeaf*>& leaves) const;
  void hand_over(const Batch<Real>& ring, const std::vector<ClosedLeaf*>& leaves, MapSink& sink) const;
  void keep_factors(const Batch<Real>& eliminated);

  template <class Work>
  class Solve;

  const LeafShape& shape_;
  NativeMemory& memory_;
  Batch<Real> factors_{};
  std::vector<Member> members_;

  std::vector<bool> has_source_;  // by right-hand side and group of lanes
};

}  // namespace fpm
