#include "matrix/pattern.hpp"

#include <cmath>

#include "platform/threads.hpp"
#include "support/mpi.hpp"

namespace fpm {
namespace {

// Of the entries' keys, of those above the diagonal less those below, and then the entries and the bits of rows'
// lengths.
using Sums = std::array<std::uint64_t, 4>;

// An entry and its mirror have the same key, so the sums on the two sides of the diagonal agree if all have mirrors.
Sums sums_of(const SparseRows& rows, int first, int end) {
  std::uint64_t all = 0, above = 0, below = 0, count = 0, bits = 0;
  for (int local = first; local < end; ++local) {
    const std::uint64_t before = count;
    rows.for_each(local, [&, row = rows.first() + local](PetscInt column, Complex value) {
      if (!is_nonzero(value)) return;
      const std::uint64_t key =
          scrambled(std::uint64_t{0x100000001B3} * std::min(row, column) + std::max(row, column) + 1);
      all += key;
      above += column > row ? key : 0;
      below += column < row ? key : 0;
      ++count;
    });
    bits += 63 - __builtin_clzll((count - before) | 1);
  }
  return {all + 2 * above, above - below, count, bits};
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
  stored_zeros = static_cast<PetscInt>(sums[2]) < rows.stored(0, rows.own());
  check_mpi(MPI_Allreduce(MPI_IN_PLACE, sums.data(), sums.size(), MPI_UINT64_T, MPI_SUM, rows.comm()));
  digest = sums[0];
  symmetric = sums[1] == 0;
  entries_per_row = static_cast<double>(sums[2]) / static_cast<double>(rows.global_size());
  typical_row = std::exp2(static_cast<double>(sums[3]) / static_cast<double>(rows.global_size()) + 0.5);
}

}  // namespace fpm
