// Matrices in three dimensions. Every rank builds all entries from the same seed.
#pragma once

#include "support/meshes.hpp"

namespace fpm::test {

using Sides = std::array<int, 3>;

// -Laplacian - kh^2 on seven points. The outermost nodes absorb with this strength, and without it the matrix is real.
Triplets grid_3d(Sides sides, double kh = 0.6, double absorption = 0.5);

// The same with linear elements on a randomly distorted mesh of tetrahedra, and a varying k.
Triplets tetrahedra(Sides sides, unsigned seed);

// curl curl - kh^2 on the edges of a Yee grid in a metal box, with a little loss.
Triplets curl_curl(int side, double kh);

// [A B'; B 0] for a grid A, with a constraint on two neighbours for every third node.
Triplets with_constraints(Triplets grid);

// With some more unknowns, each of which couples to every seventh of the others.
Triplets with_dense_rows(Triplets matrix, int count);

// No scaling makes it symmetric, and some entries have no mirror.
Triplets with_drift(Triplets matrix);

}  // namespace fpm::test
