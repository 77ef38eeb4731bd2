// The medium as a grid can carry it. Waves of wavenumber k scatter only from wavenumbers up to 2 k in the medium, so
// the average keeps those and removes the finer ones that sampling would alias. A layer thinner than a cell then has
// the same effect wherever it lies. Such an average has negative weights, which beside a large jump of density would
// swamp the small side, so the terms of layered_line.hpp replace it there.
#pragma once

#include <optional>
#include <vector>

#include "apps/wave/scheme.hpp"

namespace fpm::wave {

// Covers a patch and one node around it. Index (0, 0) is node (patch.i - 1, patch.j - 1), or the edge or cell that
// follows this node. b is the model's buoyancy.
class AveragedMedium {
 public:
  // What the layered terms add at a frequency: to a node's compliance, and to the buoyancy of its edges and its cell.
  struct Extra {
    double share = 0;  // of those terms
    Complex compliance, x_edge, z_edge, cell;
  };

  AveragedMedium(const Model& model, const Grid& grid, const Patch& patch);

  // b k^2 / omega^2, at a node.
  Complex compliance(std::size_t i, std::size_t j) const { return {compliance_.at(i, j), loss_ ? loss_->at(i, j) : 0}; }
  Complex squared_slowness(std::size_t i, std::size_t j) const;

  double x_edge_buoyancy(std::size_t i, std::size_t j) const { return buoyancy_ ? buoyancy_->x_edge.at(i, j) : 1; }
  double z_edge_buoyancy(std::size_t i, std::size_t j) const { return buoyancy_ ? buoyancy_->z_edge.at(i, j) : 1; }
  double cell_buoyancy(std::size_t i, std::size_t j) const { return buoyancy_ ? buoyancy_->cell.at(i, j) : 1; }
  Extra extra(Complex omega, std::size_t i, std::size_t j) const;

  // A place where a light layer is too thin for the grid, if there is one.
  const std::optional<Point>& unresolved() const { return unresolved_; }

 private:
  struct Buoyancy {
    Raster node, x_edge, z_edge, cell;
  };

  // The coefficients of omega^2 in an Extra, and of omega^4 for the edges.
  struct Series {
    Extra second;
    Complex x_edge, z_edge;
  };

  void resolve_jumps(const Model& model, const Grid& grid, const Patch& patch, const Raster& shares);

  double largest_squared_slowness_;
  Raster compliance_;
  std::optional<Raster> loss_;
  std::optional<Buoyancy> buoyancy_;
  std::vector<Series> series_;  // of the nodes that have layered terms
  std::vector<int> series_at_;  // -1 for other nodes; z fastest, and empty if none has
  std::optional<Point> unresolved_;
};

}  // namespace fpm::wave
