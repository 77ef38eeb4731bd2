#include "fronts/plan/piece.hpp"

#include <limits>
#include <numeric>

#include "support/delivery.hpp"

namespace fpm {
namespace {

// Collective.
Graph gathered(MatrixGraph matrix, PetscInt size) {
  MPI_Comm comm = matrix.ghosts.comm();
  if (size > std::numeric_limits<int>::max())
    throw Error(PETSC_ERR_SUP, "Fronts take at most 2^31 rows. Use -pc_fpm_merge maps");
  if (size_of(comm) == 1) return std::move(matrix.graph);
  Graph whole;
  const std::vector<int> degrees = deliver<int>(comm, [&](auto& parcels) {
    for (int node = 0; node < matrix.graph.size(); ++node) parcels[0].push_back(matrix.graph[node].size());
  });
  whole.edges = deliver<int>(comm, [&](auto& parcels) {
    for (int& edge : matrix.graph.edges) edge = static_cast<int>(matrix.ghosts.global(edge));
    parcels[0] = std::move(matrix.graph.edges);
  });
  collectively(comm, [&] {
    for (const int degree : degrees) whole.starts.push_back(whole.starts.back() + degree);
  });
  return whole;
}

// For each node, the first that has the same neighbours, themselves included.
std::vector<int> first_twins(const Graph& graph) {
  std::vector<std::uint64_t> digests(graph.size());
  std::vector<int> twins(graph.size());
  for (int node = 0; node < graph.size(); ++node) {
    std::uint64_t digest = scrambled(node + 1);
    for (const int neighbour : graph[node]) digest += scrambled(neighbour + 1);
    digests[twins[node] = node] = digest;
    for (const int neighbour : graph[node])
      if (neighbour < node && digests[neighbour] == digest) twins[node] = twins[neighbour];
  }
  return twins;
}

Piece with_twins_joined(Graph graph) {
  const int size = graph.size();
  const std::vector<int> twins = first_twins(graph);
  Piece piece;
  std::vector<int> numbers(size);
  for (int node = 0; node < size; ++node) {
    numbers[node] = twins[node] == node ? length(piece.weights) : numbers[twins[node]];
    if (twins[node] == node) piece.weights.push_back(0);
    ++piece.weights[numbers[node]];
  }
  std::vector<int> next(piece.weights.size());
  std::exclusive_scan(piece.weights.begin(), piece.weights.end(), next.begin(), 0);
  piece.rows.resize(size);
  for (int node = 0; node < size; ++node) piece.rows[next[numbers[node]]++] = node;

  if (length(piece.weights) < size) {
    std::size_t kept = 0;
    for (int node = 0; node < size; ++node) {
      if (twins[node] != node) continue;
      for (const int neighbour : graph[node])
        if (twins[neighbour] == neighbour) graph.edges[kept++] = numbers[neighbour];
      piece.graph.starts.push_back(kept);
    }
    graph.edges.resize(kept);
    graph.starts = std::move(piece.graph.starts);
  }
  piece.graph = std::move(graph);
  return piece;
}

template <class T>
void hand_over(const Team& team, std::vector<T>& items) {
  items = deliver<T>(team.comm(), [&](auto& parcels) {
    if (team.leads()) parcels[team.middle()] = std::move(items);
  });
}

}  // namespace

Piece whole_piece(const SparseRows& rows, const Pattern& pattern) {
  Graph graph = gathered(graph_of(rows, pattern), rows.global_size());
  Piece piece;
  collectively(rows.comm(), [&] { piece = with_twins_joined(std::move(graph)); });
  return piece;
}

Piece side_of(const Piece& whole, const std::vector<int>& sides, int side, std::vector<int>& halo) {
  Piece piece;
  piece.by_metis = whole.by_metis;
  std::vector<int> numbers(whole.weights.size(), -1);
  std::size_t edges = 0;
  for (int node = 0, row = 0; node < whole.size(); row += whole.weights[node++]) {
    if (sides[node] != side) continue;
    numbers[node] = length(piece.weights);
    piece.weights.push_back(whole.weights[node]);
    for (int i = 0; i < whole.weights[node]; ++i) piece.rows.push_back(whole.rows[row + i]);
    if (!whole.parts.empty()) piece.parts.push_back(whole.parts[node]);
    if (!whole.points.empty()) piece.points.push_back(whole.points[node]);
    edges += whole.graph[node].size();
  }
  piece.graph.edges.resize(edges);
  piece.graph.starts.reserve(piece.weights.size() + 1);
  int* next = piece.graph.edges.data();
  for (int node = 0; node < whole.size(); ++node) {
    if (sides[node] != side) continue;
    for (const int neighbour : whole.graph[node]) {
      if (numbers[neighbour] < 0) {
        numbers[neighbour] = length(piece.weights);
        piece.weights.push_back(whole.weights[neighbour]);
        halo.push_back(neighbour);
      }
      *next++ = numbers[neighbour];
    }
    piece.graph.starts.push_back(next - piece.graph.edges.data());
  }
  return piece;
}

Piece handed_over(const Team& team, Piece piece) {
  hand_over(team, piece.graph.starts);
  hand_over(team, piece.graph.edges);
  hand_over(team, piece.weights);
  hand_over(team, piece.rows);
  hand_over(team, piece.points);
  team.broadcast(&piece.by_metis, sizeof piece.by_metis, 0);
  return piece;
}

}  // namespace fpm
