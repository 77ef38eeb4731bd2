#include "leaf/leaf_shape.hpp"

namespace fpm {
namespace {

EliminationPlan plan_for(const Stencil& stencil, const ClosedLeaf& leaf, int attempt) {
  std::vector<std::pair<int, int>> edges;
  for_each_inner_coupling(stencil, leaf.patch, [&](int u, int, int v) { edges.emplace_back(u, v); });
  std::vector<int> ring;
  std::vector<bool> taken(leaf.patch.size());
  const auto keep = [&](int u) {
    if (!taken[u]) ring.push_back(u);
    taken[u] = true;
  };
  std::for_each(leaf.unknowns.begin(), leaf.unknowns.end(), keep);
  if (attempt == 0) return {leaf.patch.size(), edges, ring};

  // Irregular fractions keep off the nodal lines that symmetry would cause.
  const Box& box = leaf.patch.box;
  const auto unknown_at = [&](double x, double y) {
    return leaf.patch.index(
        {box.x0 + static_cast<int>(x * box.width()), box.y0 + static_cast<int>(y * box.height()), 0});
  };
  if (attempt == 1) return {leaf.patch.size(), edges, ring, unknown_at(0.37, 0.59)};
  keep(unknown_at(0.71, 0.29));
  keep(unknown_at(0.41, 0.83));
  return {leaf.patch.size(), edges, ring, unknown_at(0.61, 0.31)};
}

}  // namespace

LeafShape::LeafShape(const Stencil& stencil, const ClosedLeaf& leaf, int attempt)
    : plan(plan_for(stencil, leaf, attempt)) {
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

const LeafShape& ShapeCache::shape_of(const Stencil& stencil, const ClosedLeaf& leaf, int attempt) {
  std::vector<int> key = leaf.unknowns;
  key.insert(key.end(), {leaf.patch.box.width(), leaf.patch.box.height(), attempt});
  return shapes_.try_emplace(std::move(key), stencil, leaf, attempt).first->second;
}

}  // namespace fpm
