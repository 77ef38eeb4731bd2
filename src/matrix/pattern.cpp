#include "matrix/pattern.hpp"

#include <cmath>

#include "support/mpi.hpp"

namespace fpm {

Pattern::Pattern(const SparseRows& rows) : first_rows(joined(rows.comm(), std::vector{rows.first()})) {
  collectively(rows.comm(), [&] { first_rows.push_back(rows.global_size()); });
  // An entry and its mirror have the same key, so the sums on the two sides of the diagonal agree if all have mirrors.
  std::uint64_t all = 0, above = 0, below = 0, count = 0, bits = 0;
  for (int local = 0; local < rows.own(); ++local) {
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
  stored_zeros = static_cast<PetscInt>(count) < rows.stored(0, rows.own());
  std::uint64_t sums[] = {all + 2 * above, above - below, count, bits};
  check_mpi(MPI_Allreduce(MPI_IN_PLACE, sums, 4, MPI_UINT64_T, MPI_SUM, rows.comm()));
  digest = sums[0];
  symmetric = sums[1] == 0;
  entries_per_row = static_cast<double>(sums[2]) / static_cast<double>(rows.global_size());
  typical_row = std::exp2(static_cast<double>(sums[3]) / static_cast<double>(rows.global_size()) + 0.5);
}

}  // namespace fpm
