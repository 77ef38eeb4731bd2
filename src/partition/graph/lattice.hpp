// Coordinates for a graph that is a 3D grid. Hops cannot see its planes, and a cut that misses them is far larger.
#pragma once

#include <functional>

#include "partition/graph/landmarks.hpp"

namespace fpm {

// The number of a node in the grid's natural ordering.
using NumberOf = std::function<PetscInt(int node)>;

// False, with the points as they were, if no sides of a grid explain the edges.
bool locate_on_lattice(const Graph& graph, const NumberOf& number_of, std::vector<Point>& points);

}  // namespace fpm
