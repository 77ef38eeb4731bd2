// What one pass over the values of a matrix tells.
#pragma once

#include "matrix/sparse_rows.hpp"

namespace fpm {

struct ValueSummary {
  // +1 or -1: the sign of Im(row sum / diagonal) in most rows that have one. It tells which way the matrix's own
  // damping turns, whatever its sign and time convention.
  int loss_sign;

  // The extremes of the rows' largest magnitudes.
  double smallest_row, largest_row;

  // The least ratio of a diagonal entry to the largest of its row.
  double weakest_diagonal;

  bool stored_zeros;
};

// Collective. Throws if an entry is not finite, or a row is zero.
ValueSummary summarize_values(const SparseRows& rows);

}  // namespace fpm
