// The couplings between leaves.
#pragma once

#include <vector>

#include "matrix/pattern.hpp"
#include "partition/partition.hpp"

namespace fpm {

// rows[i] lies in leaves[i], and leaves[0] < leaves[1]. The matrix couples the two rows in one direction or both.
struct Crossing {
  int leaves[2];
  PetscInt rows[2];
};

// The end of the crossings that join the same leaves as the first.
template <class Iterator>
Iterator end_of_link(Iterator first, Iterator end) {
  return std::find_if(first, end, [&](const Crossing& c) {
    return c.leaves[0] != first->leaves[0] || c.leaves[1] != first->leaves[1];
  });
}

// Collective. Those of this rank's leaves, once each, in the order of their leaves and then of their rows. The owner of
// the border does not get the border's, which may be as many as the matrix has rows.
std::vector<Crossing> crossings_of(const SparseRows& rows, const Pattern& pattern, const Partition& partition);

}  // namespace fpm
