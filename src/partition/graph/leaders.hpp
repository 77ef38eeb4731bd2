// A smaller graph that is as good to cut. A node follows a neighbour that reaches all that it reaches itself, as the
// unknowns on the edges of an element follow its corners, and as the components at one point follow the first.
#pragma once

#include <optional>
#include <vector>

#include "partition/graph/landmarks.hpp"

namespace fpm {

class Leaders {
 public:
  // Among these points, which ascend with their nodes. Nothing if few nodes follow, or fewer than `fewest` lead.
  static std::optional<Leaders> find(const Graph& whole, const std::vector<Point>& points, int fewest);

  // The parts of the nodes of the whole graph, from those of the leaders. A twin of a leader stays with it. Any other
  // follower takes the first part that it touches, so that cuts run from corner to corner along the sides of elements.
  // If most of its neighbours lead, as the sides of an edge element do, it goes with the majority.
  std::vector<int> spread(const Graph& whole, const std::vector<int>& parts) const;

  Graph graph;
  std::vector<Point> points;  // each weighs as much as its followers too

 private:
  static constexpr int follower = -1, absent = -2;

  std::vector<int> numbers_;  // by node of the whole graph: its own or its twin's in `graph`, or one of the above
};

}  // namespace fpm
