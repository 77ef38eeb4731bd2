// Trace maps or fronts.
#pragma once

#include "solver/layout.hpp"

namespace fpm {

// Collective. The analysis for the kind of merge that the settings ask for, or else for the quicker one.
std::unique_ptr<Analysis> analysis_of(const Geometry& geometry, const SparseRows& rows, const Settings& settings);

}  // namespace fpm
