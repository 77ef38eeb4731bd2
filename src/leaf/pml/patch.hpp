// The rows of one box of the grid, laid out by stencil offset.
#pragma once

#include <vector>

#include "matrix/regions.hpp"
#include "matrix/scaling.hpp"
#include "partition/grid/stencil.hpp"

namespace fpm {

struct Patch {
  Box box{};
  int components = 1;
  Matrix<Complex> values;  // values(k, u) couples unknown u of the box through the kth offset of its component

  int size() const { return values.cols; }
  int index(Unknown unknown) const { return box.node(unknown.x, unknown.y) * components + unknown.c; }
  Unknown unknown(int index) const {
    const int node = index / components;
    return {box.x0 + node % box.width(), box.y0 + node / box.width(), index % components};
  }
};

// Collective. Regions for boxes, on a grid that is not periodic.
Regions regions_of(const SparseRows& rows, const Grid& grid, const Stencil& stencil, const std::vector<Box>& boxes);

// A scaled matrix on its grid, as far as this rank's regions see it. It refers to its parts, and lasts for one set-up.
struct GridMatrix {
  const Grid& grid;
  const Stencil& stencil;
  const SparseRows& rows;  // with the ghost rows of the regions fetched
  const Regions& regions;
  const std::vector<Box>& boxes;  // by region
  const Scaling& scaling;
  int loss_sign;

  // Reads the whole rows of a region, with their couplings out of it. Padding gets rows of the identity.
  void read(int region, Patch& patch) const;
};

}  // namespace fpm
