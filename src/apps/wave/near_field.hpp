// No grid carries the singularity at a source: two cells from it, the field is 10% wrong. That error belongs to the
// stencil and hardly to the medium, so it is computed for a constant medium and taken out of the receiver data.
#pragma once

#include "apps/wave/helmholtz.hpp"

namespace fpm::wave {

// What to add to a shot's sampled field at a receiver. It is 0 far from the sources, at a source's very place, where
// the true field is infinite, and for any stencil but the fitted one.
Complex near_field_correction(const Helmholtz& problem, const Shot& shot, Point receiver);

}  // namespace fpm::wave
