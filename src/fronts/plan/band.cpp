#include "fronts/plan/band.hpp"

#include <cmath>
#include <numeric>

#include "partition/graph/bisection.hpp"
#include "partition/graph/separator.hpp"

namespace fpm {
namespace {

// How much more than its share a side may weigh, where ranks wait for each other.
constexpr double slack = 0.03;

// The sum of the weights must fit METIS's integers.
constexpr double heaviest_anchors = 5e8, total_weight = 1e7;

double share_of_first_half(int ranks) { return 1.0 * middle_of(0, ranks) / ranks; }

// The band, and then the two anchors.
Graph with_anchors(const NamedPiece& band) {
  const int size = band.piece.size();
  Graph graph;
  graph.edges.reserve(band.piece.graph.edges.size());
  std::array<std::vector<int>, 2> tied;
  for (int node = 0; node < size; ++node) {
    for (const int neighbour : band.piece.graph[node]) {
      if (neighbour < size) {
        graph.edges.push_back(neighbour);
        continue;
      }
      const int side = band.halo[neighbour - size] == name_of_anchor(0) ? 0 : 1;
      if (!tied[side].empty() && tied[side].back() == node) continue;
      tied[side].push_back(node);
      graph.edges.push_back(size + side);
    }
    graph.end_node();
  }
  for (const std::vector<int>& nodes : tied) {
    graph.edges.insert(graph.edges.end(), nodes.begin(), nodes.end());
    graph.end_node();
  }
  return graph;
}

}  // namespace

std::vector<int> weights_of(const std::vector<Load>& clusters) {
  Load all;
  for (const Load& load : clusters) all += load;
  std::vector<int> weights(clusters.size());
  for (int node = 0; node < length(clusters); ++node)
    weights[node] = 1 + static_cast<int>(total_weight * clusters[node].entries / all.entries);
  return weights;
}

std::array<double, 2> anchors_of(const std::vector<Load>& clusters, const std::vector<int>& zones) {
  std::array<Load, in_band + 1> parts;
  for (int node = 0; node < length(clusters); ++node) parts[std::min(zones[node], in_band)] += clusters[node];
  const Load& band = parts[in_band];
  const double rows_per_entry = band.rows > 0 ? band.rows / band.entries : 1;
  return {parts[0].entries * rows_per_entry, parts[1].entries * rows_per_entry};
}

std::vector<int> zones_of(const Graph& clusters, const std::vector<int>& weights, int ranks, CoarseCut way) {
  if (clusters.size() == 0) return {};
  std::optional<std::vector<int>> sides;
  if (way == CoarseCut::by_metis && ranks % 2 == 0) sides = metis_separator(clusters, weights, slack);
  if (!sides) {
    std::vector<Point> points(clusters.size());
    for (int node = 0; node < clusters.size(); ++node) points[node] = {{}, node, weights[node]};
    sides = bisect(clusters, std::move(points), false, ranks);
    for (int& side : *sides) side = side < middle_of(0, ranks) ? 0 : 1;
  }
  std::vector<int> zones(clusters.size());
  for (int node = 0; node < clusters.size(); ++node) {
    const int side = (*sides)[node];
    const auto differs = [&](int neighbour) { return (*sides)[neighbour] != side; };
    const bool near = std::any_of(clusters[node].begin(), clusters[node].end(), differs);
    zones[node] = side == separating ? in_band : near ? in_band + side : side;
  }
  return zones;
}

BandCut cut_band(const NamedPiece& band, std::vector<int> starts, std::array<double, 2> anchors, int ranks) {
  const int size = band.piece.size();
  const Graph graph = with_anchors(band);
  const double share = share_of_first_half(ranks), total = length(band.piece.rows) + anchors[0] + anchors[1];
  const auto cost_of = [&](const std::vector<int>& sides) {
    if (sides[size] != 0 || sides[size + 1] != 1) return HUGE_VAL;
    std::array sums{anchors[0], anchors[1], 0.0};
    for (int node = 0; node < size; ++node) sums[sides[node]] += band.piece.weights[node];
    const double excess = std::max((sums[0] + 1) / share, (sums[1] + 1) / (1 - share)) / (sums[0] + sums[1] + 2);
    return (sums[separating] + 1) * std::pow(excess, 4);
  };

  // Both ways cut in halves. So the anchor of the smaller side makes up the difference, and both shed what they can.
  std::array padded{anchors[0], anchors[1] + (2 * share - 1) * total};
  const double shed = std::max(std::min(padded[0], padded[1]) - heaviest_anchors / 2, 0.0);
  std::vector<int> weights(band.piece.weights.begin(), band.piece.weights.begin() + size);
  for (const double anchor : padded)
    weights.push_back(static_cast<int>(std::clamp(anchor - shed, 1.0, heaviest_anchors)));

  starts.insert(starts.end(), {0, 1});
  std::vector<int> thinned = starts;
  separate(graph, weights, 0.5, slack, thinned);
  if (!std::isfinite(cost_of(thinned))) {  // a light anchor has moved
    thinned = starts;
    for (int node = 0; node < size; ++node)
      for (const int neighbour : graph[node])
        if (starts[node] == 0 && starts[neighbour] == 1) thinned[node] = separating;
  }
  BandCut best{thinned, cost_of(thinned)};
  if (std::optional<std::vector<int>> sides = metis_separator(graph, weights, slack)) {
    if ((*sides)[size] == 1)
      for (int& side : *sides) side = side == separating ? side : 1 - side;
    if (const double cost = cost_of(*sides); cost < best.cost) best = {std::move(*sides), cost};
  }
  best.sides.resize(size);
  return best;
}

}  // namespace fpm
