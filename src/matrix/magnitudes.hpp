// The sizes of the terms of a system, in PETSc's own scalars. All functions are collective.
#pragma once

#include <array>

#include "dense/matrix.hpp"
#include "support/handle.hpp"
#include "support/mpi.hpp"

namespace fpm {

// |A|, entry by entry.
Handle<Mat> magnitudes_of(Mat matrix);

// A x or A' x.
Handle<Vec> product(Mat matrix, Vec x, bool transposed = false);

// For each equation of A or of A', one over the sum of its magnitudes. With these weights no equation hides another.
Handle<Vec> equation_weights(Mat magnitudes, bool transposed);

double norm_of(Vec vector, NormType type = NORM_2);

// The 2-norm of the weighted entries.
double weighted_norm(Vec weights, Vec vector);

// The cosine of the angle between two columns of which each rank has some rows.
template <class Scalar>
double cosine(MPI_Comm comm, View<Scalar> x, View<Scalar> y) {
  std::array<double, 2> largest{};
  for (int i = 0; i < x.rows; ++i)
    largest = {std::max(largest[0], magnitude<double>(x(i, 0))), std::max(largest[1], magnitude<double>(y(i, 0)))};
  reduce(comm, largest.data(), largest.size(), MPI_MAX);
  std::array<double, 4> sums{};
  for (int i = 0; i < x.rows; ++i) {
    const Complex left = x(i, 0) / largest[0], right = y(i, 0) / largest[1], term = times(std::conj(left), right);
    sums = {sums[0] + term.real(), sums[1] + term.imag(), sums[2] + std::norm(left), sums[3] + std::norm(right)};
  }
  reduce(comm, sums.data(), sums.size(), MPI_SUM);
  return std::hypot(sums[0], sums[1]) / std::sqrt(sums[2] * sums[3]);
}

}  // namespace fpm
