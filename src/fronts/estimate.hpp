// The memory that a factorization by fronts will need, from the sizes of its tiles.
#pragma once

#include "fronts/factor/factor_tree.hpp"

namespace fpm {

// Collective. The most bytes that this rank is expected to hold, with the analysis and one solve.
double expected_peak(const FrontTree& plan, const ScaledMatrix& matrix, const Accuracy& accuracy);

}  // namespace fpm
