// The diagonal scaling under which the library factors a matrix.
#pragma once

#include <vector>

#include "matrix/ghosts.hpp"
#include "matrix/value_summary.hpp"

namespace fpm {

// The scaled matrix is factor * diag(rows) * A * diag(columns). Lists are by local index; an empty list means ones.
struct Scaling {
  Complex factor = 1;
  std::vector<Complex> rows;
  std::vector<double> columns;
  bool symmetric = false;  // of the scaled matrix
  double spread = 1;       // the ratio of the largest row of A to the smallest

  Complex row(int local) const { return rows.empty() ? factor : times(factor, rows[local]); }
  double column(int local) const { return columns.empty() ? 1 : columns[local]; }
  bool uniform() const { return rows.empty() && columns.empty(); }

  // Magnitudes: the scaled source is b times the first, and the scaled solution is x divided by the second.
  double of_source(int local, bool transposed) const { return transposed ? column(local) : of_row(local); }
  double of_solution(int local, bool transposed) const { return of_source(local, !transposed); }
  void of_sources(int first, int count, bool transposed, double* magnitudes) const;
  double of_row(int local) const { return magnitude(factor) * (rows.empty() ? 1 : magnitude(rows[local])); }

  std::size_t bytes() const { return rows.size() * sizeof(Complex) + columns.size() * sizeof(double); }
};

// The scaling turns entries in the complex plane, and leaves a trace of an imaginary part in real ones.
inline bool is_real(Complex value) { return std::abs(value.imag()) <= 1e-14 * std::abs(value.real()); }

// Collective. Brings the largest entry of each row and column near 1, and makes the matrix symmetric if a scaling can.
// Most of the diagonal becomes real, and with it every lossless part of a Helmholtz matrix.
Scaling equilibrate(const SparseRows& rows, const Ghosts& ghosts, const ValueSummary& summary);

// Collective. Brings the largest entry of each row near 1. Row sums keep their meaning, as coordinate stretching needs.
Scaling normalize_rows(const SparseRows& rows, const Ghosts& ghosts, const ValueSummary& summary);

}  // namespace fpm
