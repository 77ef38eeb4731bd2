// Graphs with undirected edges, and that of a matrix.
#pragma once

#include <array>
#include <vector>

#include "matrix/ghosts.hpp"
#include "matrix/pattern.hpp"

namespace fpm {

// Each edge is listed at both its nodes. Neighbours from size() on belong to other ranks.
struct Graph {
  struct Neighbours {
    const int *first, *last;

    const int* begin() const { return first; }
    const int* end() const { return last; }
    int size() const { return static_cast<int>(last - first); }
  };

  int size() const { return length(starts) - 1; }
  Neighbours operator[](int node) const { return {edges.data() + starts[node], edges.data() + starts[node + 1]}; }
  void end_node() { starts.push_back(edges.size()); }

  std::vector<std::size_t> starts{0};
  std::vector<int> edges;
};

// The couplings of a rank's own rows, in either direction, by the local indices of the ghosts.
struct MatrixGraph {
  Ghosts ghosts;
  Graph graph;
};

// Collective.
MatrixGraph graph_of(const SparseRows& rows, const Pattern& pattern);

// The graph with these edges, each of which is given in both directions.
Graph graph_of(int size, std::vector<std::array<int, 2>> edges);

}  // namespace fpm
