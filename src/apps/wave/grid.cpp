#include "apps/wave/grid.hpp"

#include <algorithm>
#include <cmath>

#include "apps/model/error.hpp"

namespace fpm::wave {
namespace {

constexpr PetscInt default_pml_width = 20;

Axis make_axis(const char* name, double length, PetscInt nodes, std::optional<PetscInt> width, bool free_start) {
  Axis axis;
  axis.nodes = nodes;
  axis.layer = width.value_or(std::min(default_pml_width, nodes / 4));
  axis.origin = free_start ? -1 : axis.layer;
  const double cells = static_cast<double>(axis.last_inside()) - axis.origin;
  if (axis.layer < 1 || cells < 1)
    throw Error("a grid with ", nodes, " nodes along ", name,
                " has no room for the model and its absorbing layers. Use a larger -grid or a smaller -pml_width.");
  axis.spacing = length / cells;
  return axis;
}

}  // namespace

Grid grid_of_size(Point extent, PetscInt nx, PetscInt nz, const Boundary& boundary) {
  return {make_axis("x", extent.x, nx, boundary.pml_width, false),
          make_axis("z", extent.z, nz, boundary.pml_width, boundary.free_surface)};
}

Grid grid_of_spacing(Point extent, double spacing, const Boundary& boundary) {
  const PetscInt width = boundary.pml_width.value_or(default_pml_width);
  const auto cells = [&](double length) { return std::ceil(length / spacing * (1 - 1e-9)); };
  const double nx = cells(extent.x) + 2.0 * width + 1;
  const double nz = cells(extent.z) + (boundary.free_surface ? width : 2.0 * width + 1);
  if (!(std::max(nx, nz) < 1e9))
    throw Error("a grid of ", nx, " x ", nz, " is too large for memory. Check -frequency, -spacing and -units.");
  return grid_of_size(extent, static_cast<PetscInt>(nx), static_cast<PetscInt>(nz), {width, boundary.free_surface});
}

}  // namespace fpm::wave
