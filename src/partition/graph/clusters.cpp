#include "partition/graph/clusters.hpp"

namespace fpm {
namespace {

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

}  // namespace

int grow_clusters(const MatrixGraph& matrix, double wanted, std::vector<int>& clusters) {
  const Graph& graph = matrix.graph;
  MPI_Comm comm = matrix.ghosts.comm();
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

// The label follows from the least of random numbers.
void place_unreached(const MatrixGraph& matrix, int choices, std::vector<int>& labels) {
  MPI_Comm comm = matrix.ghosts.comm();
  std::vector<int> least;
  collectively(comm, [&] { least.resize(labels.size()); });
  for (int node = 0; node < matrix.graph.size(); ++node)
    least[node] = static_cast<int>(scrambled(matrix.ghosts.global(node)) >> 33);
  spread(matrix, least, [&](int node) {
    int number = least[node];
    if (labels[node] == unreached)
      for (const int neighbour : matrix.graph[node])
        number = labels[neighbour] == unreached ? std::min(number, least[neighbour]) : number;
    return number;
  });
  for (int node = 0; node < length(labels); ++node)
    if (labels[node] == unreached) labels[node] = least[node] % choices;
}

std::vector<std::array<int, 2>> edges_of_clusters(const Graph& graph, const std::vector<int>& clusters) {
  std::vector<std::array<int, 2>> edges;
  std::vector<std::array<int, 2>> recent(1 << 12, {-1, -1});  // keeps most repeats from the list
  for (int node = 0; node < graph.size(); ++node)
    for (const int neighbour : graph[node]) {
      const std::array edge{clusters[node], clusters[neighbour]};
      if (edge[0] == edge[1] || std::min(edge[0], edge[1]) < 0) continue;
      const std::uint64_t key = scrambled(static_cast<std::uint64_t>(edge[0]) << 32 | edge[1]);
      if (std::exchange(recent[key % recent.size()], edge) != edge) edges.push_back(edge);
    }
  std::sort(edges.begin(), edges.end());
  edges.erase(std::unique(edges.begin(), edges.end()), edges.end());
  return edges;
}

}  // namespace fpm
