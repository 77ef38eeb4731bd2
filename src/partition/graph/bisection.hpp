// Cuts nodes of a graph into parts of about equal size, by halving them again and again across their principal axis.
#pragma once

#include <vector>

#include "partition/graph/landmarks.hpp"

namespace fpm {

// The parts from `first` to `end` are split here.
inline int middle_of(int first, int end) { return (first + end + 1) / 2; }

// Returns the part of each node of the graph, or -1 for one that is not among the points, which ascend with their
// nodes. Unless they are `located`, the points get their coordinates from the graph.
std::vector<int> bisect(const Graph& graph, std::vector<Point> points, bool located, int parts);

}  // namespace fpm
