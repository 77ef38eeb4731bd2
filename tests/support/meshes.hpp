// Matrices that have no grid: finite elements on random meshes, and what codes make of them. Every rank builds all
// entries from the same seed.
#pragma once

#include <array>
#include <complex>
#include <vector>

#include "support/handle.hpp"

namespace fpm::test {

// Entries in the same place add up.
struct Triplets {
  struct Entry {
    int row, column;
    std::complex<double> value;
  };

  int size() const { return static_cast<int>(points.size()); }
  int add_unknown(std::array<double, 2> point);
  void add_pair(int a, int b, std::complex<double> value);

  std::vector<Entry> entries;
  std::vector<std::array<double, 2>> points;  // by unknown
};

struct MeshOptions {
  int nx = 70, ny = 50;  // cells, each of two triangles
  int degree = 1;        // or 2
  bool graded = false, holes = false;
  unsigned seed = 1;
};

// -Laplacian - k^2 with a varying k, and absorption near the outer boundary.
Triplets elements(const MeshOptions& options);

// The seven-point operator on a cube, with some absorption.
Triplets cube(int side);

// Unknowns are renumbered at random.
Triplets shuffled(Triplets matrix, unsigned seed);

// Several coupled fields, one after the other.
Triplets with_fields(const Triplets& matrix, int fields);

// The two matrices on the diagonal.
Triplets beside(Triplets matrix, const Triplets& other);

// Ranks get unequal shares, unless `even`. Of five or more ranks, one then gets no row.
Handle<Mat> assemble(const Triplets& matrix, bool even = false);

}  // namespace fpm::test
