// The medium as a grid can carry it. Waves of wavenumber k scatter only from wavenumbers up to 2 k in the medium, so
// the average keeps those and removes the finer ones that sampling would alias. A layer thinner than a cell then has
// the same effect wherever it lies.
#pragma once

#include <optional>

#include "apps/wave/scheme.hpp"

namespace fpm::wave {

// Covers a patch and one node around it. Index (0, 0) is node (patch.i - 1, patch.j - 1), or the edge or cell that
// follows this node. b is the model's buoyancy.
class AveragedMedium {
 public:
  AveragedMedium(const Model& model, const Grid& grid, const Patch& patch);

  // b k^2 / omega^2, at a node.
  Complex compliance(std::size_t i, std::size_t j) const { return {compliance_.at(i, j), loss_ ? loss_->at(i, j) : 0}; }

  double node_buoyancy(std::size_t i, std::size_t j) const { return buoyancy_ ? buoyancy_->node.at(i, j) : 1; }
  double x_edge_buoyancy(std::size_t i, std::size_t j) const { return buoyancy_ ? buoyancy_->x_edge.at(i, j) : 1; }
  double z_edge_buoyancy(std::size_t i, std::size_t j) const { return buoyancy_ ? buoyancy_->z_edge.at(i, j) : 1; }
  double cell_buoyancy(std::size_t i, std::size_t j) const { return buoyancy_ ? buoyancy_->cell.at(i, j) : 1; }

 private:
  struct Buoyancy {
    Raster node, x_edge, z_edge, cell;
  };

  Raster compliance_;
  std::optional<Raster> loss_;
  std::optional<Buoyancy> buoyancy_;
};

}  // namespace fpm::wave
