// The impedance leaves of a rank. Each goes to the cheapest solver that factors it accurately: the native kernel in
// single precision, then in double, then a KSP.
#pragma once

#include <memory>
#include <string>

#include "leaf/leaf_shape.hpp"

namespace fpm {

enum class LeafMethod { native_single, native_double, ksp };

// Region i of the matrix is the box of leaves[i]. The shapes must outlive the result.
std::unique_ptr<Leaves> make_impedance_leaves(const GridMatrix& matrix, const Tiling& partition,
                                              const std::vector<int>& leaves, LeafMethod first_choice,
                                              const std::string& ksp_prefix, ShapeCache& shapes, MapSink& sink);

}  // namespace fpm
