// What has changed in a matrix since the last set-up, told from digests, since the old values are gone.
#pragma once

#include <cstdint>
#include <functional>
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

// Collective. `list` fills `changed` with the regions that have changed under the scaling as it is, and returns null or
// an obstacle to a local set-up. So does this. If the change calls for other weights in some rows, it lists again.
const char* find_changes(const SparseRows& rows, const Regions& regions, Scaling& scaling, std::vector<int>& changed,
                         const std::function<const char*()>& list);

}  // namespace fpm
