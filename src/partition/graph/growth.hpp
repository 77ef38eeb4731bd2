// How the cuts of a matrix's graph grow, told from a few small balls in it.
#pragma once

#include "matrix/pattern.hpp"

namespace fpm {

// Collective. Whether they grow as in three dimensions. A slab or a bar counts if it is more than a few nodes thick.
bool grows_as_in_3d(const SparseRows& rows, const Pattern& pattern);

}  // namespace fpm
