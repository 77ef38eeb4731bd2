// Interpolative decomposition of a short, wide real matrix.
#pragma once

#include <vector>

#include "dense/matrix.hpp"

namespace fpm {

// a[redundant rows] = weights' * a[skeleton rows], to a tolerance.
struct Interpolation {
  std::vector<int> order;  // the skeleton rows, then the redundant ones
  Matrix<double> weights;  // skeleton x redundant

  int rank() const { return weights.rows; }
};

// The tolerance is relative to the largest row. `a` must have an even stride, with finite numbers in its padding.
Interpolation interpolate_rows(View<double> a, double tolerance);

}  // namespace fpm
