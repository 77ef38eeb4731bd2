// Plane waves on the grid. With X and Z the negated second differences along x and z, every stencil here is
//
//   w.x X + w.z Z - w.cross X Z - w.mass k^2.
#pragma once

#include "apps/wave/scheme.hpp"

namespace fpm::wave {

struct StencilWeights {
  Complex x, z, cross, mass;
};

// The weights for which waves have the wavenumber k, and a point source the true amplitude, as nearly as nine points
// allow in all directions.
StencilWeights fitted_weights(Complex k, const Grid& grid);

// The largest relative error of the wavenumber over all directions, in a constant medium.
double wavenumber_error(Stencil stencil, double k, const Grid& grid);

}  // namespace fpm::wave
