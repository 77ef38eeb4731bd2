// An estimate of the error that jumps of density leave in the receiver data. It is a fit, with a margin, to runs on
// plane interfaces of dips up to 45 degrees and of density ratios up to 1000.
#pragma once

#include "apps/model/survey.hpp"
#include "apps/wave/grid.hpp"

namespace fpm::wave {

constexpr double stated_accuracy = 0.02;

struct InterfaceError {
  double error = 0;       // relative, from the worst interface
  double refinement = 1;  // the factor on the nodes along each axis that brings all within the stated accuracy
  Point place = {};
  double density_ratio = 1;
};

InterfaceError estimate_interface_error(const Model& model, const Grid& grid, const Survey& survey, double frequency);

}  // namespace fpm::wave
