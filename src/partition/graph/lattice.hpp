// Coordinates for a graph that is a 3D grid. Hops cannot see its planes, and a cut that misses them is far larger.
#pragma once

#include "partition/graph/landmarks.hpp"

namespace fpm {

// Takes each node for the one with the number `first` + node in natural ordering. False, with the points as they were,
// if no sides of a grid explain the edges.
bool locate_on_lattice(const Graph& graph, PetscInt first, std::vector<Point>& points);

}  // namespace fpm
