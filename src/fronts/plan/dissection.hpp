// Nested dissection: the fronts of a piece. Their boundaries are in no order yet, and their tiles are not cut.
#pragma once

#include "fronts/plan/front.hpp"
#include "fronts/plan/piece.hpp"

namespace fpm {

// The bits of a key that tell of the way from the root. Those above them tell separators apart.
constexpr int path_bits = 56;

// Collective. Long rows come last. The root has no pivots of its own, and takes those that no other front could.
Front dissect(const Team& team, const SparseRows& rows, const Pattern& pattern, bool in_3d);

// The fronts of a small piece, by minimum fill. The boundary of its root is the halo, and has no places yet.
Front order_by_fill(const Piece& piece, Key key);

// Sorts the boundaries, cuts the tiles, deals them to the teams, and numbers the fronts.
void arrange(Front& root, const Team& team);

}  // namespace fpm
