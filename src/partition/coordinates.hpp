// The points that a user has given to PCSetCoordinates.
#pragma once

#include <algorithm>
#include <cmath>
#include <vector>

#include "support/error.hpp"

namespace fpm {

// Those of one rank: a point for each own row, or for each block of equally many consecutive rows.
struct Coordinates {
  int dimension = 0;  // 0 if none were given
  std::vector<double> values;

  Coordinates() = default;
  Coordinates(PetscInt axes, PetscInt points, const double* given) : dimension(static_cast<int>(axes)) {
    if (axes < 1 || axes > 3 || points < 0 || (points > 0 && !given))
      throw Error(PETSC_ERR_ARG_OUTOFRANGE, "PCSetCoordinates cannot take ", points, " points in ", axes,
                  " dimensions. Give an array of points with 1 to 3 coordinates each");
    values.assign(given, given + static_cast<std::size_t>(axes) * points);
    if (!std::all_of(values.begin(), values.end(), [](double value) { return std::isfinite(value); }))
      throw Error(PETSC_ERR_ARG_WRONG, "The points given to PCSetCoordinates hold NaN or Inf");
  }

  int points() const { return static_cast<int>(values.size() / dimension); }
  bool operator==(const Coordinates& other) const { return dimension == other.dimension && values == other.values; }
};

}  // namespace fpm
