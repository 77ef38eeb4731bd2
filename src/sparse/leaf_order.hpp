// A quick order of elimination, for a small sparse matrix whose pattern occurs once.
#pragma once

#include <vector>

#include "dense/matrix.hpp"
#include "sparse/local_entry.hpp"

namespace fpm {

// The step at which each unknown is eliminated. The ring comes last, in the given order.
std::vector<int> order_by_leaders(int size, List<LocalEntry> entries, const std::vector<int>& ring);

}  // namespace fpm
