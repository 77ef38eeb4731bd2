#include "apps/wave/point_weights.hpp"

#include <cmath>

namespace fpm::wave {
namespace {

// Lagrange's weights on the `owned` nodes from `start`, with indices counted from there. The field vanishes one node
// beyond either end, and so continues as its negated mirror image: that places points near a free surface.
SparseVector weights_along(const Axis& axis, double coordinate, int nodes, PetscInt start, PetscInt owned) {
  const double place = coordinate / axis.spacing + axis.origin;
  const PetscInt first = static_cast<PetscInt>(std::floor(place)) + 1 - nodes / 2;
  SparseVector weights;
  for (PetscInt node = first; node < first + nodes; ++node) {
    const PetscInt image = node < 0 ? -2 - node : node < axis.nodes ? node : 2 * axis.nodes - node;
    if (image < start || image >= start + owned) continue;
    double weight = image == node ? 1 : -1;
    for (PetscInt other = first; other < first + nodes; ++other)
      if (other != node) weight *= (place - other) / (node - other);
    if (weight != 0) weights.push_back({image - start, weight});
  }
  return weights;
}

}  // namespace

SparseVector point_weights(const Grid& grid, const Patch& patch, Point p, int nodes) {
  const SparseVector along_x = weights_along(grid.x, p.x, nodes, patch.i, patch.nx);
  SparseVector weights;
  for (const Weight& z : weights_along(grid.z, p.z, nodes, patch.j, patch.nz))
    for (const Weight& x : along_x) weights.push_back({z.index * patch.nx + x.index, x.value * z.value});
  return weights;
}

}  // namespace fpm::wave
