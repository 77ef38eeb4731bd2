#include "partition/graph/territories.hpp"

#include <cmath>
#include <numeric>

#include "partition/graph/bisection.hpp"
#include "partition/graph/clusters.hpp"

namespace fpm {
namespace {

// More would give smoother and more even territories, and a larger graph on every rank.
constexpr double clusters_per_rank = 128, fewest_clusters = 1024;

bool well_distributed(const MatrixGraph& matrix, const std::vector<int>& is_long) {
  const Graph& graph = matrix.graph;
  MPI_Comm comm = matrix.ghosts.comm();
  const auto foreign = [&](int neighbour) { return neighbour >= graph.size() && !is_long[neighbour]; };
  double interface = 0, edges = 0;
  for (int node = 0; node < graph.size(); ++node) {
    if (is_long[node]) continue;
    interface += std::any_of(graph[node].begin(), graph[node].end(), foreign);
    edges += graph[node].size();
  }
  // A square of n nodes with d neighbours each has an interface of under 2 sqrt(n d) nodes.
  const double ranks = size_of(comm), sides = 1 - 1 / std::sqrt(ranks), rows = graph.size();
  const bool compact = reduced(comm, interface, MPI_SUM) <= 5 * sides * reduced(comm, std::sqrt(edges), MPI_SUM);
  const bool even = reduced(comm, rows, MPI_MAX) <= 1.3 * reduced(comm, rows, MPI_SUM) / ranks;
  return compact && even;
}

// Collective. Bisects the graph of the clusters, alike on every rank.
std::vector<int> parts_of_clusters(const MatrixGraph& matrix, const std::vector<int>& clusters, int count, int parts) {
  MPI_Comm comm = matrix.ghosts.comm();
  std::vector<std::array<int, 2>> edges;
  collectively(comm, [&] { edges = edges_of_clusters(matrix.graph, clusters); });
  edges = joined(comm, edges);
  std::vector<int> result;
  collectively(comm, [&] {
    std::vector<Point> points(count);
    for (int cluster = 0; cluster < count; ++cluster) points[cluster].node = cluster;
    result = bisect(graph_of(count, std::move(edges)), std::move(points), false, parts);
  });
  // Ranks on different processors may round differently.
  check_mpi(MPI_Bcast(result.data(), count, MPI_INT, 0, comm));
  return result;
}

}  // namespace

Territories territories_of(const MatrixGraph& matrix, const std::vector<int>& is_long) {
  MPI_Comm comm = matrix.ghosts.comm();
  const int ranks = size_of(comm), rank = rank_in(comm);
  Territories result;
  result.moved = ranks > 1 && !well_distributed(matrix, is_long);
  std::vector<int>& homes = result.homes;
  collectively(comm, [&] {
    result.ranks.resize(ranks);
    std::iota(result.ranks.begin(), result.ranks.end(), 0);
    homes.reserve(is_long.size());
    for (const int excluded : is_long) homes.push_back(excluded ? left_out : result.moved ? unreached : rank);
  });
  matrix.ghosts.update(homes);
  if (result.moved) {
    const int count = grow_clusters(matrix, std::max(clusters_per_rank * ranks, fewest_clusters), homes);
    const std::vector<int> parts = parts_of_clusters(matrix, homes, count, ranks);
    for (int& home : homes) home = home < 0 ? home : parts[home];
    place_unreached(matrix, ranks, homes);
  } else if (ranks > 2) {
    const std::vector<int> parts = parts_of_clusters(matrix, homes, ranks, ranks);
    std::sort(result.ranks.begin(), result.ranks.end(),
              [&](int a, int b) { return std::pair(parts[a], a) < std::pair(parts[b], b); });
  }
  return result;
}

}  // namespace fpm
