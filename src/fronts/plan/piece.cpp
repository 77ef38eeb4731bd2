#include "fronts/plan/piece.hpp"

#include <numeric>
#include <unordered_map>

#include "matrix/place_table.hpp"
#include "platform/threads.hpp"
#include "support/delivery.hpp"

namespace fpm {
namespace {

// For each node, the first that has the same neighbours, themselves included.
std::vector<int> first_twins(const Graph& graph) {
  std::vector<std::uint64_t> digests(graph.size());
  std::vector<int> twins(graph.size());
  parallel_ranges(graph.size(), [&](int first, int end) {
    for (int node = first; node < end; ++node) {
      std::uint64_t digest = scrambled(node + 1);
      for (const int neighbour : graph[node]) digest += scrambled(neighbour + 1);
      digests[node] = digest;
    }
  });
  parallel_ranges(graph.size(), [&](int first, int end) {
    for (int node = first; node < end; ++node) {
      twins[node] = node;
      for (const int neighbour : graph[node])
        if (neighbour < twins[node] && digests[neighbour] == digests[node]) twins[node] = neighbour;
    }
  });
  return twins;
}

// `rows` has the row of each node. The halo stays as it is.
Piece with_twins_joined(Graph graph, const std::vector<PetscInt>& rows, int halo) {
  const int size = graph.size();
  const std::vector<int> twins = first_twins(graph);
  Piece piece;
  std::vector<int> numbers(size + halo);
  for (int node = 0; node < size; ++node) {
    numbers[node] = twins[node] == node ? length(piece.weights) : numbers[twins[node]];
    if (twins[node] == node) piece.weights.push_back(0);
    ++piece.weights[numbers[node]];
  }
  std::iota(numbers.begin() + size, numbers.end(), length(piece.weights));
  std::vector<int> next(piece.weights.size());
  std::exclusive_scan(piece.weights.begin(), piece.weights.end(), next.begin(), 0);
  piece.rows.resize(size);
  for (int node = 0; node < size; ++node) piece.rows[next[numbers[node]]++] = rows[node];

  if (length(piece.weights) < size) {
    std::size_t kept = 0;
    for (int node = 0; node < size; ++node) {
      if (twins[node] != node) continue;
      for (const int neighbour : graph[node])
        if (neighbour >= size || twins[neighbour] == neighbour) graph.edges[kept++] = numbers[neighbour];
      piece.graph.starts.push_back(kept);
    }
    graph.edges.resize(kept);
    graph.starts = std::move(piece.graph.starts);
  }
  piece.graph = std::move(graph);
  piece.weights.resize(piece.weights.size() + halo, 1);
  return piece;
}

}  // namespace

// A row travels as a list of its number, its degree and its neighbours.
NamedPiece gather_piece(const MatrixGraph& matrix, const std::vector<int>& homes, const std::vector<PetscInt>& names,
                        Twins twins) {
  MPI_Comm comm = matrix.ghosts.comm();
  std::vector<PetscInt> lists = deliver<PetscInt>(comm, [&](auto& parcels) {
    for (int node = 0; node < matrix.graph.size(); ++node) {
      if (homes[node] < 0) continue;
      std::vector<PetscInt>& list = parcels[homes[node]];
      list.insert(list.end(), {names[node], 0});
      const std::size_t start = list.size();
      for (const int neighbour : matrix.graph[node])
        if (names[neighbour] != unnamed) list.push_back(names[neighbour]);
      list[start - 1] = static_cast<PetscInt>(list.size() - start);
    }
  });
  NamedPiece result;
  collectively(comm, [&] {
    std::vector<PetscInt> rows;
    for (auto list = lists.begin(); list != lists.end(); list += 2 + list[1]) rows.push_back(list[0]);
    PlaceTable own(length(rows));
    for (int node = 0; node < length(rows); ++node) own.add(rows[node], node);
    std::unordered_map<PetscInt, int> in_halo;
    const auto node_of = [&](PetscInt name) {
      if (const int node = name < 0 ? -1 : own.find(name); node >= 0) return node;
      const auto [place, is_new] = in_halo.try_emplace(name, length(rows) + length(result.halo));
      if (is_new) result.halo.push_back(name);
      return place->second;
    };
    Graph graph;
    graph.edges.reserve(lists.size() - 2 * rows.size());
    for (auto list = lists.begin(); list != lists.end(); list += 2 + list[1]) {
      std::transform(list + 2, list + 2 + list[1], std::back_inserter(graph.edges), node_of);
      graph.end_node();
    }
    lists = std::vector<PetscInt>();
    if (twins == Twins::joined) {
      result.piece = with_twins_joined(std::move(graph), rows, length(result.halo));
      return;
    }
    result.piece.graph = std::move(graph);
    result.piece.weights.assign(rows.size() + result.halo.size(), 1);
    result.piece.rows = std::move(rows);
  });
  return result;
}

Piece whole_piece(Graph graph) {
  std::vector<PetscInt> rows(graph.size());
  std::iota(rows.begin(), rows.end(), 0);
  return with_twins_joined(std::move(graph), rows, 0);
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

}  // namespace fpm
