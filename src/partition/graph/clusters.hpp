// Compact clusters of the rows of a distributed graph. Their own graph is small enough for one rank.
#pragma once

#include "partition/graph/graph.hpp"

namespace fpm {

// Labels are by local row, ghosts included. Besides these two they are not negative.
constexpr int left_out = -1, unreached = -2;

// Collective. Gives each unreached row the number of the nearest of some random ones, about so many, and returns how
// many they are. No cluster crosses a row that is left out. A piece too small to hold a seed stays unreached.
int grow_clusters(const MatrixGraph& matrix, double wanted, std::vector<int>& clusters);

// Collective. Gives each piece that is unreached one random label below `choices`.
void place_unreached(const MatrixGraph& matrix, int choices, std::vector<int>& labels);

// The pairs of clusters that the own rows join, once each.
std::vector<std::array<int, 2>> edges_of_clusters(const Graph& graph, const std::vector<int>& clusters);

}  // namespace fpm
