// What has changed in a matrix since the last set-up, told from digests, since the old values are gone.
#pragma once

#include <cstdint>
#include <vector>

#include "leaf/impedance/closed_leaf.hpp"

namespace fpm {

// A few of a rank's rows. It costs nothing, and shows whether a program changes its matrix in one place or everywhere.
class RowSample {
 public:
  RowSample() = default;
  explicit RowSample(const SparseRows& rows);

  // Collective.
  bool mostly_equals(const RowSample& other, MPI_Comm comm) const;

 private:
  std::vector<std::uint64_t> digests_;
};

struct LeafDigest {
  std::uint64_t pattern = 0;  // of the nonzero entries of its rows
  std::uint64_t values = 0;   // of all that ClosedLeaf::read takes from the scaled matrix
};

// By region.
std::vector<LeafDigest> digests_of(const LeafMatrix& matrix);

// Whether the rows of some regions are still of a moderate size under the scaling, and symmetric if it says so.
struct Suitability {
  bool even = true, symmetric = true;
};
Suitability suitability(const LeafMatrix& matrix, const std::vector<int>& regions);

// Collective. A change of the medium may change the weights that make some rows symmetric. Finds those anew, and leaves
// all other weights as they are.
void reweigh(const SparseRows& rows, const Ghosts& ghosts, Scaling& scaling);

}  // namespace fpm
