// The quick way to a small symmetric inverse, for the many that need no pivoting. For other matrices it would save less
// than its failures cost.
#pragma once

#include "dense/matrix.hpp"

namespace fpm {

// Larger matrices leave the cache, are seldom well conditioned, and have products that workers can share.
constexpr int largest_in_order = 320;

// a = inv(a), with the pivots in their order. The lower triangle is read, and both are written.
// False if that would cost digits, and what is read is then as it was.
template <class Real>
bool invert_in_order(View<std::complex<Real>> a);

}  // namespace fpm
