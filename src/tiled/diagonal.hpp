// The factors of a diagonal tile: D + raise = Z0 S Z1', with S a diagonal of signs. They are kept as N0 = inv(Z1') S
// and N1 = inv(Z0') S, so that every solve with them is a product.
#pragma once

#include <array>
#include <cstdint>

#include "tiled/padded.hpp"

namespace fpm {

// A pivot that was too small, and what was added to it.
struct Raise {
  int unknown;
  double amount;
};

template <class T>
struct DiagonalFactors {
  std::array<Padded<T>, 2> inverses;  // only the first if D is symmetric
  int lag = 0;                        // they are zero further than this below their diagonals
  std::vector<std::int8_t> signs;     // empty if all are positive
  std::vector<Raise> raises;
  std::vector<double> pivots;  // their sizes
};

// Takes the lower triangle of D and, unless D is symmetric, that of D'. Pivots come from the diagonal. One that stays
// below `floor`, or far below its column, is raised. With a floor of zero none is, and a zero pivot throws.
template <class T>
DiagonalFactors<T> factor_diagonal(List<View<T>> triangles, double floor);

}  // namespace fpm
