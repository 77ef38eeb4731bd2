#include "leaf/leaf_shape.hpp"

namespace fpm {
namespace {

EliminationPlan plan_for(const Stencil& stencil, const ClosedLeaf& leaf) {
  std::vector<std::pair<int, int>> edges;
  for_each_inner_coupling(stencil, leaf.patch, [&](int u, int, int v) { edges.emplace_back(u, v); });
  std::vector<int> ring;
  std::vector<bool> taken(leaf.patch.size());
  for (const int u : leaf.unknowns) {
    if (!taken[u]) ring.push_back(u);
    taken[u] = true;
  }
  return {leaf.patch.size(), edges, ring};
}

}  // namespace

LeafShape::LeafShape(const Stencil& stencil, const ClosedLeaf& leaf) : plan(plan_for(stencil, leaf)) {
  for_each_inner_coupling(stencil, leaf.patch, [&](int u, int k, int v) {
    const int row = plan.positions[u], column = plan.positions[v];
    const Assembly assembly{u * stencil.width() + k, plan.entry(std::max(row, column), std::min(row, column))};
    if (row >= column) sides[0].push_back(assembly);
    if (row <= column) sides[1].push_back(assembly);
  });
  for (const int u : leaf.unknowns) {
    const int place = plan.positions[u] - plan.interior;
    if (place == length(trace_of_ring)) trace_of_ring.push_back(length(ring_of_trace));
    ring_of_trace.push_back(place);
  }
}

const LeafShape& ShapeCache::shape_of(const Stencil& stencil, const ClosedLeaf& leaf) {
  std::vector<int> key = leaf.unknowns;
  key.push_back(leaf.patch.box.width());
  key.push_back(leaf.patch.box.height());
  return shapes_.try_emplace(std::move(key), stencil, leaf).first->second;
}

}  // namespace fpm
