// The diagonal scaling under which the library factors a matrix.
#pragma once

#include <vector>

#include "matrix/ghosts.hpp"
#include "matrix/survey.hpp"

namespace fpm {

// The scaled matrix is factor * diag(rows) * A * diag(columns). Lists are by local index; an empty list means ones.
struct Scaling {
  Complex factor = 1;
  std::vector<Complex> rows;
  std::vector<double> columns;
  bool symmetric = false;  // of the scaled matrix

  Complex row(int local) const { return rows.empty() ? factor : times(factor, rows[local]); }
  double column(int local) const { return columns.empty() ? 1 : columns[local]; }
  std::size_t bytes() const { return rows.size() * sizeof(Complex) + columns.size() * sizeof(double); }
};

// Collective. Brings the largest entry of each row and column near 1, and makes the matrix symmetric if a scaling can.
// Most of the diagonal becomes real, and with it every lossless part of a Helmholtz matrix.
Scaling equilibrate(const SparseRows& rows, const Ghosts& ghosts, const Survey& survey);

// Collective. Brings the largest entry of each row near 1. Row sums keep their meaning, as coordinate stretching needs.
Scaling normalize_rows(const SparseRows& rows, const Ghosts& ghosts, const Survey& survey);

}  // namespace fpm
