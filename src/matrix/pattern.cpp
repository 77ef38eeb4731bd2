#include "matrix/pattern.hpp"

#include <cmath>

#include "platform/threads.hpp"
#include "support/mpi.hpp"

namespace fpm {
namespace {

// Of the nonzero entries' keys, and of those above the diagonal less those below; the same difference for stored zeros;
// and then the nonzero entries, the zeros, and the bits of rows' lengths.
enum Sum { all_keys, imbalance, imbalance_of_zeros, nonzeros, stored_zeros, length_bits, kinds_of_sum };
using Sums = std::array<std::uint64_t, kinds_of_sum>;

constexpr int fewest_entries_per_zero = 16;

// The key of an entry is the product of those of its row and its column. Its mirror has the same, so the sums on the
// two sides of the diagonal agree if all have mirrors.
Sums sums_of(const SparseRows& rows, int first, int end) {
  const auto key_of = [](std::uint64_t index) {
    return folded_product(index ^ 0x9E3779B97F4A7C15, 0xD6E8FEB86659FD93);
  };
  std::uint64_t all = 0, above = 0, below = 0, of_zeros = 0, count = 0, bits = 0;
  for (int local = first; local < end; ++local) {
    const PetscInt row = rows.first() + local;
    std::uint64_t in_row = 0, left = 0, right = 0, entries = 0;
    rows.for_each(local, [&](PetscInt column, const Complex& value) {
      const std::uint64_t key = key_of(column);
      if (!is_nonzero(value)) {
        of_zeros += key_of(row) * key * ((column > row) - (column < row));
        return;
      }
      in_row += key;
      left += column < row ? key : 0;
      ++entries;
      right += column > row ? key : 0;
    });
    all += key_of(row) * in_row;
    above += key_of(row) * right;
    below += key_of(row) * left;
    count += entries;
    bits += 63 - __builtin_clzll(entries | 1);
  }
  return {all + 2 * above, above - below, of_zeros, count, rows.stored(first, end - first) - count, bits};
}

}  // namespace

Pattern::Pattern(const SparseRows& rows) : first_rows(joined(rows.comm(), std::vector{rows.first()})) {
  Sums sums{};
  collectively(rows.comm(), [&] {
    first_rows.push_back(rows.global_size());
    for (const Sums& part :
         results_of_ranges(rows.own(), [&](int first, int end) { return sums_of(rows, first, end); }))
      std::transform(sums.begin(), sums.end(), part.begin(), sums.begin(), std::plus{});
  });
  all_are_edges = sums[stored_zeros] == 0;
  check_mpi(MPI_Allreduce(MPI_IN_PLACE, sums.data(), sums.size(), MPI_UINT64_T, MPI_SUM, rows.comm()));
  digest = sums[all_keys];
  symmetric = sums[imbalance] == 0;
  if (!symmetric && sums[imbalance] + sums[imbalance_of_zeros] == 0 &&
      fewest_entries_per_zero * sums[stored_zeros] < sums[nonzeros])
    symmetric = all_are_edges = true;
  entries_per_row = static_cast<double>(sums[nonzeros]) / static_cast<double>(rows.global_size());
  typical_row = std::exp2(static_cast<double>(sums[length_bits]) / static_cast<double>(rows.global_size()) + 0.5);
}

}  // namespace fpm
