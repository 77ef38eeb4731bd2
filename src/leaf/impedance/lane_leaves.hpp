// Impedance leaves of one shape, factored and solved together across the SIMD lanes, without pivoting. All are
// condensed.
#pragma once

#include <memory>
#include <vector>

#include "leaf/impedance/closed_leaf.hpp"
#include "leaf/impedance/ring_exchange.hpp"
#include "sparse/batch.hpp"

namespace fpm {

// What the batches of one set-up share.
struct LaneScratch {
  Buffer entries, ring, panels;
};

template <class Real>
class LaneLeaves final : public Leaves {
 public:
  static int capacity();

  // Factors up to capacity() leaves, in real numbers if all are real. Hands the map of each to the sink and removes
  // it from the list, unless it needs pivoting or is near a resonance.
  LaneLeaves(std::vector<ClosedLeaf*>& leaves, bool symmetric, LaneScratch& scratch, NativeMemory& memory,
             MapSink& sink);

  LeafCensus census() const override;
  void source_up(Fields& fields, const TracesOf& traces, Pass pass) override;
  void solution_down(Fields& fields, const TracesOf& traces, Pass pass) override;

 private:
  Batch<Real> assemble(const std::vector<ClosedLeaf*>& leaves, bool symmetric, Buffer& buffer) const;
  Batch<Real> closed_ring(const Batch<Real>& eliminated, const std::vector<ClosedLeaf*>& leaves, Buffer& buffer) const;
  void hand_over(const Batch<Real>& ring, const std::vector<ClosedLeaf*>& leaves, Buffer& buffer, MapSink& sink) const;

  template <class Work>
  class Solve;

  LeafShape& shape_;
  const EliminationPlan& plan_;
  NativeMemory& memory_;
  InteriorFactors<Real> factors_{};
  std::vector<int> regions_;  // by lane; negative where it has no leaf

  std::vector<bool> has_source_;  // by piece of the right-hand sides and group of lanes
};

}  // namespace fpm
