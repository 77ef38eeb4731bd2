// Cuts any matrix into leaves, by its graph.
#pragma once

#include "matrix/pattern.hpp"
#include "partition/coordinates.hpp"
#include "partition/partition.hpp"

namespace fpm {

// Collective. Leaves get about `leaf_size` unknowns. Long rows would join all leaves, and form one of their own, which
// the tree merges last.
Partition partition_by_graph(const SparseRows& rows, const Pattern& pattern, const Coordinates& coordinates,
                             double leaf_size);

}  // namespace fpm
