// Vertex separators: sets of nodes that leave no edge between two sides.
#pragma once

#include <optional>

#include "partition/graph/graph.hpp"

namespace fpm {

// The side of a node is 0, 1 or this.
constexpr int separating = 2;

// Neighbours from graph.size() on are ignored, here and below.
// Turns any division into two sides into a separator, and thins that by moves after Fiduccia and Mattheyses. Side 0
// should get about `share` of the weight, and a side may exceed its share by the fraction `slack`.
void separate(const Graph& graph, const std::vector<int>& weights, double share, double slack, std::vector<int>& sides);

// The sides by METIS, or nothing if the library was built without it.
std::optional<std::vector<int>> metis_separator(const Graph& graph, const std::vector<int>& weights, double slack);

}  // namespace fpm
