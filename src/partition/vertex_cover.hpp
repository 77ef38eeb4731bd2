// The fewest nodes that touch all edges of a bipartite graph.
#pragma once

#include <array>
#include <vector>

namespace fpm {

// An edge joins a node of side 0 and a node of side 1, and edges ascend on side 0. Returns, by side and node, whether
// it is in the cover. Where there is a choice, it takes side 0.
std::array<std::vector<char>, 2> smallest_cover(std::array<int, 2> sizes, const std::vector<std::array<int, 2>>& edges);

}  // namespace fpm
