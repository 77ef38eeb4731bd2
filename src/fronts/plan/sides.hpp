// One cut of a piece.
#pragma once

#include "fronts/plan/piece.hpp"

namespace fpm {

// A structured grid needs no METIS. It is cut by planes or along its diagonals, whichever gives the smaller separator.
void choose_way_to_cut(Piece& whole);

// The side of each node, or `separating`.
std::vector<int> sides_of(Piece& piece);

}  // namespace fpm
