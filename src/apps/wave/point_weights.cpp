#include "apps/wave/point_weights.hpp"

#include <cmath>

namespace fpm::wave {
namespace {

// The weights on the `owned` nodes from `start`, with indices counted from there. The field vanishes one node beyond
// either end, and so continues as its negated mirror image: that places points near a free surface.
SparseVector weights_along(const Axis& axis, double coordinate, int nodes, PetscInt start, PetscInt owned) {
  SparseVector weights;
  for (const auto& [node, weight] : lagrange_weights(axis, coordinate, nodes)) {
    const PetscInt image = node < 0 ? -2 - node : node < axis.nodes ? node : 2 * axis.nodes - node;
    if (image >= start && image < start + owned) weights.push_back({image - start, image == node ? weight : -weight});
  }
  return weights;
}

}  // namespace

SparseVector lagrange_weights(const Axis& axis, double coordinate, int nodes) {
  const double place = coordinate / axis.spacing + axis.origin;
  const PetscInt first = static_cast<PetscInt>(std::floor(place)) + 1 - nodes / 2;
  SparseVector weights;
  weights.reserve(nodes);
  for (PetscInt node = first; node < first + nodes; ++node) {
    double weight = 1;
    for (PetscInt other = first; other < first + nodes; ++other)
      if (other != node) weight *= (place - other) / (node - other);
    if (weight != 0) weights.push_back({node, weight});
  }
  return weights;
}

SparseVector point_weights(const Grid& grid, const Patch& patch, Point p, int nodes) {
  const SparseVector along_x = weights_along(grid.x, p.x, nodes, patch.i, patch.nx);
  SparseVector weights;
  for (const Weight& z : weights_along(grid.z, p.z, nodes, patch.j, patch.nz))
    for (const Weight& x : along_x) weights.push_back({z.index * patch.nx + x.index, x.value * z.value});
  return weights;
}

}  // namespace fpm::wave
