#include "partition/graph/territories.hpp"

#include <cmath>
#include <numeric>

#include "partition/graph/bisection.hpp"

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

// Collective. Sets the label of each own node to step(node), all at once, until none changes.
template <class Step>
void spread(const MatrixGraph& matrix, std::vector<int>& labels, const Step& step) {
  std::vector<int> next;
  collectively(matrix.ghosts.comm(), [&] { next = labels; });
  for (bool settled = false; !settled;) {
    matrix.ghosts.update(labels);
    for (int node = 0; node < matrix.graph.size(); ++node) next[node] = step(node);
    settled = on_all_ranks(matrix.ghosts.comm(),
                           std::equal(next.begin(), next.begin() + matrix.graph.size(), labels.begin()));
    std::copy_n(next.begin(), matrix.graph.size(), labels.begin());
  }
}

constexpr int left_out = -1, unreached = -2;

// Collective. Gives each row the number of the nearest of some random rows, and returns how many those are.
int grow_clusters(const MatrixGraph& matrix, std::vector<int>& clusters) {
  const Graph& graph = matrix.graph;
  MPI_Comm comm = matrix.ghosts.comm();
  const double wanted = std::max(clusters_per_rank * size_of(comm), fewest_clusters);
  const auto stride = static_cast<std::uint64_t>(reduced(comm, 1.0 * graph.size(), MPI_SUM) / wanted + 1);
  const auto is_seed = [&](int node) {
    return clusters[node] == unreached && graph[node].size() > 0 && scrambled(matrix.ghosts.global(node)) % stride == 0;
  };
  int seeds = 0, number = 0;
  for (int node = 0; node < graph.size(); ++node) seeds += is_seed(node);
  check_mpi(MPI_Scan(&seeds, &number, 1, MPI_INT, MPI_SUM, comm));
  for (int node = 0; node < graph.size(); ++node)
    if (is_seed(node)) clusters[node] = --number;
  spread(matrix, clusters, [&](int node) {
    if (clusters[node] != unreached) return clusters[node];
    for (const int neighbour : graph[node])
      if (clusters[neighbour] >= 0) return clusters[neighbour];
    return unreached;
  });
  return reduced(comm, seeds, MPI_SUM);
}

// Collective. A piece too small to hold a seed goes whole to one rank, which follows from the least of random numbers.
void place_unreached(const MatrixGraph& matrix, std::vector<int>& homes) {
  MPI_Comm comm = matrix.ghosts.comm();
  std::vector<int> least;
  collectively(comm, [&] { least.resize(homes.size()); });
  for (int node = 0; node < matrix.graph.size(); ++node)
    least[node] = static_cast<int>(scrambled(matrix.ghosts.global(node)) >> 33);
  spread(matrix, least, [&](int node) {
    int number = least[node];
    if (homes[node] == unreached)
      for (const int neighbour : matrix.graph[node])
        number = homes[neighbour] == unreached ? std::min(number, least[neighbour]) : number;
    return number;
  });
  for (int node = 0; node < length(homes); ++node)
    if (homes[node] == unreached) homes[node] = least[node] % size_of(comm);
}

// Collective. Bisects the graph of the clusters, alike on every rank.
std::vector<int> parts_of_clusters(const MatrixGraph& matrix, const std::vector<int>& clusters, int count, int parts) {
  MPI_Comm comm = matrix.ghosts.comm();
  std::vector<std::array<int, 2>> edges;
  collectively(comm, [&] {
    for (int node = 0; node < matrix.graph.size(); ++node)
      for (const int neighbour : matrix.graph[node])
        if (std::min(clusters[node], clusters[neighbour]) >= 0 && clusters[node] != clusters[neighbour])
          edges.push_back({clusters[node], clusters[neighbour]});
    std::sort(edges.begin(), edges.end());
    edges.erase(std::unique(edges.begin(), edges.end()), edges.end());
  });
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
    const int count = grow_clusters(matrix, homes);
    const std::vector<int> parts = parts_of_clusters(matrix, homes, count, ranks);
    for (int& home : homes) home = home < 0 ? home : parts[home];
    place_unreached(matrix, homes);
  } else if (ranks > 2) {
    const std::vector<int> parts = parts_of_clusters(matrix, homes, ranks, ranks);
    std::sort(result.ranks.begin(), result.ranks.end(),
              [&](int a, int b) { return std::pair(parts[a], a) < std::pair(parts[b], b); });
  }
  return result;
}

}  // namespace fpm
