#include "apps/wave/point_weights.hpp"

#include <algorithm>
#include <cmath>

#include "apps/wave/layered_medium.hpp"
#include "apps/wave/layered_weights.hpp"

namespace fpm::wave {
namespace {

double place_of(const Axis& axis, double coordinate) { return coordinate / axis.spacing + axis.origin; }

PetscInt first_node(const Axis& axis, double coordinate, int nodes) {
  return static_cast<PetscInt>(std::floor(place_of(axis, coordinate))) + 1 - nodes / 2;
}

// The weights on the `owned` nodes from `start`, with indices counted from there. The field vanishes one node beyond
// either end, and so continues as its negated mirror image: that places points near a free surface.
SparseVector owned_part(const Axis& axis, const SparseVector& endless, PetscInt start, PetscInt owned) {
  SparseVector weights;
  for (const auto& [node, weight] : endless) {
    const PetscInt image = node < 0 ? -2 - node : node < axis.nodes ? node : 2 * axis.nodes - node;
    if (image >= start && image < start + owned) weights.push_back({image - start, image == node ? weight : -weight});
  }
  return weights;
}

SparseVector product(const Grid& grid, const Patch& patch, const SparseVector& x, const SparseVector& z) {
  const SparseVector along_x = owned_part(grid.x, x, patch.i, patch.nx);
  SparseVector weights;
  for (const Weight& row : owned_part(grid.z, z, patch.j, patch.nz))
    for (const Weight& column : along_x)
      weights.push_back({row.index * patch.nx + column.index, column.value * row.value});
  return weights;
}

Contrast contrast_in(const Profile& profile) {
  Contrast least{HUGE_VAL, HUGE_VAL}, most{0, 0};
  for (const auto& [buoyancy, compliance] : profile.samples) {
    const double slowness = std::sqrt(std::abs(compliance) / buoyancy);
    least = {std::min(least.density, buoyancy), std::min(least.speed, slowness)};
    most = {std::max(most.density, buoyancy), std::max(most.speed, slowness)};
  }
  return {most.density / least.density, most.speed / least.speed};
}

// How much the impedance changes along x and along z, over the square of nodes from (i, j).
Point changes_over(const Model& model, const Grid& grid, PetscInt i, PetscInt j, int nodes) {
  const auto impedance = [&](int a, int b) {
    const Point p = grid.point(i + a, j + b);
    return -std::log(model.buoyancy(p) * model.slowness(p));
  };
  Point change;
  for (int n = 0; n < nodes; ++n)
    change = change + Point{std::abs(impedance(nodes - 1, n) - impedance(0, n)),
                            std::abs(impedance(n, nodes - 1) - impedance(n, 0))};
  return change;
}

}  // namespace

SparseVector lagrange_weights(const Axis& axis, double coordinate, int nodes) {
  const double place = place_of(axis, coordinate);
  const PetscInt first = first_node(axis, coordinate, nodes);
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
  return product(grid, patch, lagrange_weights(grid.x, p.x, nodes), lagrange_weights(grid.z, p.z, nodes));
}

SparseVector point_weights_among_layers(const Model& model, const Grid& grid, const Patch& patch, Point p, int nodes,
                                        std::complex<double> omega) {
  const PetscInt i = first_node(grid.x, p.x, nodes), j = first_node(grid.z, p.z, nodes);
  const Profile x = profile_through(model, grid, p, true, i, nodes),
                z = profile_through(model, grid, p, false, j, nodes);
  const Contrast in_x = contrast_in(x), in_z = contrast_in(z);
  const double share = layered_share(in_x, in_z);
  if (share == 0) return point_weights(grid, patch, p, nodes);
  // A dipping interface crosses both lines.
  const Point change = changes_over(model, grid, i, j, nodes);
  const bool crosses_x = layered_share(in_x, {}) > 0, crosses_z = layered_share(in_z, {}) > 0;
  const bool along_x = crosses_x && (!crosses_z || change.x > change.z);
  const Axis& axis = along_x ? grid.x : grid.z;
  const PetscInt first = along_x ? i : j;
  SparseVector across;
  for (const std::complex<double> weight : layered_weights(along_x ? x : z, place_of(axis, along_x ? p.x : p.z) - first,
                                                           nodes, omega * axis.spacing, share))
    across.push_back({first + static_cast<PetscInt>(across.size()), weight});
  return along_x ? product(grid, patch, across, lagrange_weights(grid.z, p.z, nodes))
                 : product(grid, patch, lagrange_weights(grid.x, p.x, nodes), across);
}

}  // namespace fpm::wave
