// Perfectly matched layers from the matrix alone, for scalar five- and nine-point stencils.
#pragma once

#include <array>

#include "leaf/pml/patch.hpp"

namespace fpm {

// The couplings of a node to the nine around it, at [1 + dy][1 + dx].
using NinePoint = std::array<std::array<Complex, 3>, 3>;

// One row of a patch. The stencil must be compact.
NinePoint nine_point(const Stencil& stencil, const Patch& patch, int x, int y);

// The median of k h over the nodes of a box in the patch, from the ratio of row sums to couplings.
double typical_wavenumber(const Stencil& stencil, const Patch& patch, const Box& box);

// A complex stretch of one axis: 1 on [first, last], and 1 + peak * (distance / width)^2 outside.
struct Stretch {
  double first = 0, last = 0;
  double width = 1;
  Complex peak = 0;

  // A layer that damps as the matrix does, and leaves exp(-2 strength / 3) of a wave that crosses it and returns.
  static Stretch layer(int first, int last, int width, double strength, double wavenumber, int loss_sign) {
    return {1.0 * first, 1.0 * last, 1.0 * width, Complex(0, -loss_sign * strength / (width * wavenumber))};
  }

  Complex at(double position) const {
    const double depth = std::max({first - position, position - last, 0.0}) / width;
    return 1.0 + peak * depth * depth;
  }
};

// The row of node (x, y) in stretched coordinates, times their Jacobian. A five-point row stays one.
NinePoint stretched(const NinePoint& row, int x, int y, const Stretch& along_x, const Stretch& along_y);

}  // namespace fpm
