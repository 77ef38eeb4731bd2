// Interpolation across layers. The field has a kink at each jump of density, so no polynomial follows it. The functions
// that take the place of the powers of z solve
//
//   (b g_n')' / b + (k^2 - k_max^2) g_n = g_(n-2),
//
// and are those powers in a constant medium.
#pragma once

#include "apps/wave/layered_line.hpp"

namespace fpm::wave {

// The weights on nodes 0 to nodes - 1 that give the field at `place`. Lengths are in cells, in `omega` too. `share`
// is that of the layered terms in the matrix.
std::vector<std::complex<double>> layered_weights(const Profile& profile, double place, int nodes,
                                                  std::complex<double> omega, double share);

}  // namespace fpm::wave
