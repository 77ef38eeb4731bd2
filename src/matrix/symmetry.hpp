// Symmetry of a matrix up to a scaling of its rows, judged from the entries and never from a flag.
#pragma once

#include <vector>

#include "matrix/ghosts.hpp"

namespace fpm {

// Both are collective. The ghost rows must have been fetched. Weights are by local index; an empty list means ones.

// Whether w_p A_pq = w_q A_qp for all p and q, to rounding.
bool is_symmetric(const SparseRows& rows, const Ghosts& ghosts, const std::vector<Complex>& weights);

// The weights that satisfy this along a spanning forest of the couplings: if any make A symmetric, these do.
std::vector<Complex> propose_weights(const SparseRows& rows, const Ghosts& ghosts);

}  // namespace fpm
