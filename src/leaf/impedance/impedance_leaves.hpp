// The impedance leaves of a rank. Each goes to the cheapest solver that factors it accurately: SIMD lanes if others
// have its shape, then dense fronts, then a KSP.
#pragma once

#include <fpm.h>

#include <memory>
#include <string>

#include "leaf/impedance/closed_leaf.hpp"

namespace fpm {

struct LeafControl {
  PCFPMLeafSolver solver;
  bool single;  // the precision of native factors
  const std::string& ksp_prefix;
};

// The shapes of the matrix must outlive the result.
std::unique_ptr<Leaves> make_impedance_leaves(const LeafMatrix& matrix, const LeafControl& control, MapSink& sink);

}  // namespace fpm
