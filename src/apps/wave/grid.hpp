// The grid of unknowns: the model fills its inside, and absorbing layers surround the model.
#pragma once

#include <petscsys.h>

#include <algorithm>
#include <optional>

#include "apps/model/model.hpp"

namespace fpm::wave {

// The field is zero one node beyond either end.
struct Axis {
  PetscInt nodes = 0;
  PetscInt origin = 0;  // the node at coordinate 0; -1 under a free surface
  PetscInt layer = 0;   // nodes in an absorbing layer
  double spacing = 0;

  double coordinate(double node) const { return (node - origin) * spacing; }
  PetscInt last_inside() const { return nodes - 1 - layer; }
  // 0 inside the model, and 1 at a layer's last node.
  double depth_in_layer(double node) const { return std::max({origin - node, node - last_inside(), 0.0}) / layer; }
};

struct Boundary {
  std::optional<PetscInt> pml_width;  // in nodes; by default 20, and at most a quarter of a given grid
  bool free_surface = false;          // u = 0 at z = 0, in place of the top layer
};

struct Grid {
  Axis x, z;

  Point point(PetscInt i, PetscInt j) const { return {x.coordinate(i), z.coordinate(j)}; }
  bool free_surface() const { return z.origin < 0; }
  double unknowns() const { return static_cast<double>(x.nodes) * z.nodes; }
  double coarser_spacing() const { return x.spacing > z.spacing ? x.spacing : z.spacing; }
};

// The nodes that a rank owns. Its part of a vector lists them x fastest.
struct Patch {
  PetscInt i = 0, j = 0, nx = 0, nz = 0;
};

// nx by nz unknowns, absorbing layers included.
Grid grid_of_size(Point extent, PetscInt nx, PetscInt nz, const Boundary& boundary = {});

// The smallest grid whose spacings are at most `spacing`.
Grid grid_of_spacing(Point extent, double spacing, const Boundary& boundary = {});

}  // namespace fpm::wave
