// Points between nodes, as sparse weights. The same weights spread a source and read a receiver, which makes
// reciprocity exact.
#pragma once

#include <complex>
#include <vector>

#include "apps/wave/grid.hpp"

namespace fpm::wave {

// A rank's entries of a sparse vector: a column of B or a row of C, where the receiver data are C inv(A) B.
struct Weight {
  PetscInt index;  // in the rank's part of a vector. Entries with the same index add up.
  std::complex<double> value;
};
using SparseVector = std::vector<Weight>;

// Lagrange's weights on the nodes around a coordinate, as if the axis had no ends. The indices are those nodes.
SparseVector lagrange_weights(const Axis& axis, double coordinate, int nodes);

// The weights that interpolate at p, by a polynomial through an even number of nodes along each axis.
SparseVector point_weights(const Grid& grid, const Patch& patch, Point p, int nodes);

// The same, but along the axis that crosses a jump of density they follow the field's kink there.
SparseVector point_weights_among_layers(const Model& model, const Grid& grid, const Patch& patch, Point p, int nodes,
                                        std::complex<double> omega);

}  // namespace fpm::wave
