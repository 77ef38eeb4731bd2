// Orders of elimination for a small sparse matrix.
#pragma once

#include <vector>

#include "dense/matrix.hpp"
#include "sparse/local_entry.hpp"

namespace fpm {

// The step at which each unknown is eliminated. The ring comes last, in the given order. The first way is for a pattern
// that occurs once. The second takes longer, and can save a fifth of the fill where auxiliary fields follow.
std::vector<int> order_by_leaders(int size, List<LocalEntry> entries, const std::vector<int>& ring);
std::vector<int> order_all(int size, List<LocalEntry> entries, const std::vector<int>& ring);

}  // namespace fpm
