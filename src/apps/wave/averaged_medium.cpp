#include "apps/wave/averaged_medium.hpp"

#include <algorithm>
#include <cmath>

namespace fpm::wave {
namespace {

// Keys's cubic kernel. It keeps quadratics, so it hardly blurs what the grid resolves.
double kernel(double distance) {
  const double d = std::abs(distance);
  return d < 1 ? 1 + d * d * (1.5 * d - 2.5) : -0.5 * (d - 1) * (d - 2) * (d - 2);
}

// One average, as the weights of consecutive samples.
struct Window {
  std::size_t first;
  std::vector<double> weights;
};

// The medium is linear between its samples and constant beyond them. `centre` and `cell` are in sample intervals.
Window window_at(double centre, double cell, std::size_t samples) {
  const auto inside = [&](double place) { return std::clamp(place, 0.0, static_cast<double>(samples - 1)); };
  const auto first = static_cast<std::size_t>(inside(centre - 2 * cell));
  const auto last = static_cast<std::size_t>(std::ceil(inside(centre + 2 * cell)));
  Window window{first, std::vector<double>(last - first + 1)};
  const double points = 16 * std::ceil(cell);  // of the midpoint rule, in each cell
  for (std::size_t n = 0; n < static_cast<std::size_t>(4 * points); ++n) {
    const double offset = (n + 0.5) / points - 2, weight = kernel(offset) / points;
    const double place = inside(centre + offset * cell) - first, share = place - std::floor(place);
    const auto before = static_cast<std::size_t>(place);
    window.weights[before] += (1 - share) * weight;
    if (share > 0) window.weights[before + 1] += share * weight;
  }
  return window;
}

std::vector<Window> windows_along(const Axis& axis, double first_node, PetscInt nodes, double extent,
                                  std::size_t samples) {
  const double interval = extent / static_cast<double>(samples - 1);
  std::vector<Window> windows;
  windows.reserve(nodes);
  for (PetscInt n = 0; n < nodes; ++n)
    windows.push_back(window_at(axis.coordinate(first_node + n) / interval, axis.spacing / interval, samples));
  return windows;
}

// Averages along the fastest axis and transposes, so that two passes average along z and then along x.
Raster pass(const Raster& raster, const std::vector<Window>& windows) {
  Raster result{windows.size(), raster.nx, std::vector<float>(windows.size() * raster.nx)};
  for (std::size_t i = 0; i < raster.nx; ++i) {
    for (std::size_t j = 0; j < windows.size(); ++j) {
      double sum = 0, least = HUGE_VAL;
      for (std::size_t n = 0; n < windows[j].weights.size(); ++n) {
        const double value = raster.at(i, windows[j].first + n);
        sum += windows[j].weights[n] * value;
        least = std::min(least, value);
      }
      // The kernel overshoots a jump by 4%, which beside a very large one would change the sign.
      result.values[j * raster.nx + i] = static_cast<float>(std::max(sum, least / 2));
    }
  }
  return result;
}

Raster reciprocal(Raster raster) {
  for (float& value : raster.values) value = 1 / value;
  return raster;
}

template <class Value>
Raster at_samples(const Model& model, const Value& value_at) {
  Raster raster = model.speeds();
  const Point step{model.extent().x / (raster.nx - 1), model.extent().z / (raster.nz - 1)};
  for (std::size_t i = 0; i < raster.nx; ++i)
    for (std::size_t j = 0; j < raster.nz; ++j)
      raster.values[i * raster.nz + j] = static_cast<float>(value_at(Point{i * step.x, j * step.z}, raster.at(i, j)));
  return raster;
}

}  // namespace

AveragedMedium::AveragedMedium(const Model& model, const Grid& grid, const Patch& patch) {
  const auto along_x = [&](double shift) {
    return windows_along(grid.x, patch.i - 1 + shift, patch.nx + 2, model.extent().x, model.speeds().nx);
  };
  const auto along_z = [&](double shift) {
    return windows_along(grid.z, patch.j - 1 + shift, patch.nz + 2, model.extent().z, model.speeds().nz);
  };
  const std::vector<Window> x_nodes = along_x(0), z_nodes = along_z(0);
  const auto at_nodes = [&](const auto& value_at) { return pass(pass(at_samples(model, value_at), z_nodes), x_nodes); };
  compliance_ = at_nodes([&](Point p, double speed) {
    const double loss = model.loss(p);
    return model.buoyancy(p) * (1 - loss * loss / 4) / (speed * speed);
  });
  if (model.quality())
    loss_ = at_nodes([&](Point p, double speed) { return model.buoyancy(p) * model.loss(p) / (speed * speed); });
  if (!model.density()) return;

  // Layers act in series along an edge, where densities add, and side by side across it, where buoyancies do.
  const std::vector<Window> x_edges = along_x(0.5), z_edges = along_z(0.5);
  const Raster samples = at_samples(model, [&](Point p, double) { return model.buoyancy(p); });
  const Raster buoyancy = pass(samples, z_nodes), density = pass(reciprocal(samples), z_edges);
  buoyancy_ = {pass(buoyancy, x_nodes), reciprocal(pass(reciprocal(buoyancy), x_edges)),
               pass(reciprocal(density), x_nodes), reciprocal(pass(density, x_edges))};
}

}  // namespace fpm::wave
