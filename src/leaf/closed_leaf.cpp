#include "leaf/closed_leaf.hpp"

#include <cmath>
#include <map>

namespace fpm {
namespace {

// Scaled entries cannot overflow when squared.
double modulus(Complex value) { return std::sqrt(value.real() * value.real() + value.imag() * value.imag()); }

struct PortUnderWay {
  Port port;
  std::vector<int> unknowns;
  std::vector<double> coupling_sums;
};

void add_outer_couplings(const GridMatrix& matrix, const Tiling& partition, const Patch& patch, Unknown from,
                         std::map<int, PortUnderWay>& ports) {
  const int u = patch.index(from);
  const std::vector<Offset>& offsets = matrix.stencil.offsets(from.c);
  for (int k = 0; k < length(offsets); ++k) {
    const auto to = matrix.stencil.neighbour(from, offsets[k]);
    if (!to || patch.box.contains(to->x, to->y)) continue;
    auto& [port, unknowns, sums] = ports[partition.leaf_at(to->x, to->y)];
    if (unknowns.empty() || unknowns.back() != u) {
      unknowns.push_back(u);
      sums.push_back(0);
      port.rows.push_back(matrix.grid.row(from));
    }
    const Complex value = patch.values(k, u);
    if (value != 0.0) port.couplings.push_back({length(unknowns) - 1, matrix.grid.row(*to), -value});
    sums.back() += modulus(value);
  }
}

}  // namespace

void ClosedLeaf::read(const GridMatrix& matrix, const Tiling& partition) {
  matrix.read(region, patch);
  const Box core = patch.box.grown(-matrix.stencil.radius());
  std::map<int, PortUnderWay> by_neighbour;
  for (int y = patch.box.y0; y < patch.box.y1; ++y)
    for (int x = patch.box.x0; x < patch.box.x1; ++x) {
      if (core.contains(x, y)) x = core.x1;
      for (int c = 0; c < patch.components && x < patch.box.x1; ++c)
        add_outer_couplings(matrix, partition, patch, {x, y, c}, by_neighbour);
    }

  ports.clear();
  unknowns.clear();
  closure.clear();
  for (auto& [neighbour, side] : by_neighbour) {
    for (int trace = 0; trace < length(side.unknowns); ++trace) {
      const int u = side.unknowns[trace], c = u % patch.components;
      const Complex diagonal = patch.values(matrix.stencil.index(c, {0, 0, c}), u);
      const Complex phase = modulus(diagonal) == 0 ? 1 : diagonal / modulus(diagonal);
      double largest = 0;
      for (int k = 0; k < patch.values.rows; ++k) largest = std::max(largest, modulus(patch.values(k, u)));
      const double size = std::max(1.25 * side.coupling_sums[trace], largest / 8);
      side.port.diagonal.push_back(times(Complex(0, matrix.loss_sign * size), phase));
    }
    unknowns.insert(unknowns.end(), side.unknowns.begin(), side.unknowns.end());
    closure.insert(closure.end(), side.port.diagonal.begin(), side.port.diagonal.end());
    side.port.neighbour = neighbour;
    ports.push_back(std::move(side.port));
  }
}

bool ClosedLeaf::is_real() const {
  // Scaling by complex weights leaves rounding errors in the imaginary parts.
  const auto real = [](Complex value) { return std::abs(value.imag()) <= 1e-12 * std::abs(value.real()); };
  return std::all_of(patch.values.data, patch.values.data + patch.values.size(), real);
}

}  // namespace fpm
