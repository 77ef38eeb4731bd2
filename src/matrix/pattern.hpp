// Where the nonzero entries of a matrix lie, in a few numbers.
#pragma once

#include <algorithm>
#include <array>
#include <cstdint>
#include <vector>

#include "matrix/sparse_rows.hpp"

namespace fpm {

struct Pattern {
  // Collective.
  explicit Pattern(const SparseRows& rows);

  int owner(PetscInt row) const {
    return static_cast<int>(std::upper_bound(first_rows.begin(), first_rows.end() - 1, row) - first_rows.begin()) - 1;
  }

  // A row or column with more couplings than this is long: a constraint, a port, or part of a dense block.
  double longest_ordinary_row() const { return std::max(64.0, 8 * typical_row); }

  bool operator==(const Pattern& other) const { return digest == other.digest && first_rows == other.first_rows; }

  std::vector<PetscInt> first_rows;  // of each rank, then the number of rows
  std::uint64_t digest = 0;

  // The graph of the matrix. Stored zeros are no edges, unless they are few and make it symmetric, as where terms
  // cancel on one side of the diagonal and leave a rounding error on the other.
  bool symmetric = false;
  bool all_are_edges = false;  // of the entries that this rank stores
  bool is_edge(const Complex& value) const { return all_are_edges || is_nonzero(value); }

  double entries_per_row = 0;
  double typical_row = 0;  // about their geometric mean, which long rows hardly raise
};

// Spreads the bits of a number over all places, so that sums of such numbers tell sets apart.
inline std::uint64_t scrambled(std::uint64_t number) {
  number *= 0x9E3779B97F4A7C15;
  number = (number ^ number >> 32) * 0xD6E8FEB86659FD93;
  return number ^ number >> 32;
}

// Each bit of either half of a full product depends on many of both factors.
inline std::uint64_t folded_product(std::uint64_t a, std::uint64_t b) {
  __extension__ using Wide = unsigned __int128;
  const Wide product = static_cast<Wide>(a) * b;
  return static_cast<std::uint64_t>(product) ^ static_cast<std::uint64_t>(product >> 64);
}

// A value for such a sum. The key must look random.
inline std::uint64_t mixed(std::uint64_t key, Complex value) {
  std::array<std::uint64_t, 2> parts{};
  std::memcpy(parts.data(), &value, sizeof value);
  return folded_product(parts[0] ^ key, parts[1] + ~key);
}

}  // namespace fpm
