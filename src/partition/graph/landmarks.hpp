// Coordinates for a graph that brings none: the hop distances from a few nodes that lie far from each other.
#pragma once

#include <array>
#include <vector>

#include "partition/graph/graph.hpp"

namespace fpm {

struct Point {
  static constexpr int axes = 6;

  std::array<float, axes> at;
  int node;
  int weight = 1;  // how many nodes it stands for
};

class Landmarks {
 public:
  explicit Landmarks(const Graph& graph) : graph_(graph), place_(large_vector(graph.size(), outside)) {}

  // Gives the points coordinates within the part of the graph that they span, and may reorder them. Disconnected pieces
  // are laid in a row. Those with fewer nodes than `small` are strewn among the others, so that they bend no cut.
  void locate(Point* points, int count, int small);

 private:
  static constexpr int outside = -2, unreached = -1;

  std::vector<int> copy_by_pieces(Point* points, int count);
  float locate_piece(Point* points, int first, int end, float offset);
  void measure_from(int source, int first, int end);

  const Graph& graph_;
  std::vector<int> place_;  // by node: its number in `part_`
  Graph part_;
  Matrix<int> numbers_;  // its columns are the next three
  int *queue_ = nullptr, *hops_ = nullptr, *nearest_ = nullptr;
  Matrix<bool> is_new_;
};

}  // namespace fpm
