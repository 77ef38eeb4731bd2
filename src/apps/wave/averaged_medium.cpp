#include "apps/wave/averaged_medium.hpp"

#include <algorithm>
#include <cmath>

#include "apps/wave/layered_medium.hpp"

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
Raster at_samples(const Model& model, const Value& value_of) {
  Raster raster = model.speeds();
  for (std::size_t i = 0; i < raster.nx; ++i)
    for (std::size_t j = 0; j < raster.nz; ++j)
      raster.values[i * raster.nz + j] = static_cast<float>(value_of(material_at(model, i, j)));
  return raster;
}

Raster buoyancies(const Model& model) {
  return at_samples(model, [](const Material& material) { return material.buoyancy; });
}

// As `pass`, but takes reduce(least, largest) of each window.
template <class Reduce>
Raster extremes(const Raster& raster, const std::vector<Window>& windows, const Reduce& reduce) {
  Raster result{windows.size(), raster.nx, std::vector<float>(windows.size() * raster.nx)};
  for (std::size_t i = 0; i < raster.nx; ++i) {
    for (std::size_t j = 0; j < windows.size(); ++j) {
      const float* values = &raster.values[i * raster.nz + windows[j].first];
      float least = values[0], largest = values[0];
      for (std::size_t n = 1; n < windows[j].weights.size(); ++n) {
        least = std::min(least, values[n]);
        largest = std::max(largest, values[n]);
      }
      result.values[j * raster.nx + i] = reduce(least, largest);
    }
  }
  return result;
}

// The windows of a node and of the edge after it, as one.
std::vector<Window> united(std::vector<Window> nodes, const std::vector<Window>& edges) {
  for (std::size_t n = 0; n < nodes.size(); ++n)
    nodes[n].weights.resize(edges[n].first + edges[n].weights.size() - nodes[n].first);
  return nodes;
}

// The largest contrast around each node, along x and along z.
std::pair<Raster, Raster> contrasts(const Raster& samples, const std::vector<Window>& x, const std::vector<Window>& z) {
  const auto ratio = [](float least, float largest) { return largest / least; };
  const auto most = [](float, float largest) { return largest; };
  return {extremes(extremes(samples.transposed(), x, ratio), z, most).transposed(),
          extremes(extremes(samples, z, ratio), x, most)};
}

Raster layered_shares(const Model& model, const std::vector<Window>& x, const std::vector<Window>& z) {
  auto [shares, speed_z] = contrasts(model.speeds(), x, z);
  const Raster ones{shares.nx, shares.nz, std::vector<float>(shares.values.size(), 1)};
  const auto [density_x, density_z] = model.density() ? contrasts(buoyancies(model), x, z) : std::pair(ones, ones);
  for (std::size_t n = 0; n < shares.values.size(); ++n)
    shares.values[n] = static_cast<float>(
        layered_share({density_x.values[n], shares.values[n]}, {density_z.values[n], speed_z.values[n]}));
  return shares;
}

}  // namespace

AveragedMedium::AveragedMedium(const Model& model, const Grid& grid, const Patch& patch)
    : largest_squared_slowness_(2 / (model.min_speed() * model.min_speed())) {
  const auto along_x = [&](double shift) {
    return windows_along(grid.x, patch.i - 1 + shift, patch.nx + 2, model.extent().x, model.speeds().nx);
  };
  const auto along_z = [&](double shift) {
    return windows_along(grid.z, patch.j - 1 + shift, patch.nz + 2, model.extent().z, model.speeds().nz);
  };
  const std::vector<Window> x_nodes = along_x(0), z_nodes = along_z(0);
  const auto at_nodes = [&](const auto& value_at) { return pass(pass(at_samples(model, value_at), z_nodes), x_nodes); };
  compliance_ = at_nodes([](const Material& material) { return material.compliance.real(); });
  if (model.quality()) loss_ = at_nodes([](const Material& material) { return material.compliance.imag(); });
  const std::vector<Window> x_edges = along_x(0.5), z_edges = along_z(0.5);
  if (model.density()) {
    // Layers act in series along an edge, where densities add, and side by side across it, where buoyancies do.
    const Raster samples = buoyancies(model);
    const Raster buoyancy = pass(samples, z_nodes), density = pass(reciprocal(samples), z_edges);
    buoyancy_ = {pass(buoyancy, x_nodes), reciprocal(pass(reciprocal(buoyancy), x_edges)),
                 pass(reciprocal(density), x_nodes), reciprocal(pass(density, x_edges))};
  }
  if (may_be_layered(model))
    resolve_jumps(model, grid, patch, layered_shares(model, united(x_nodes, x_edges), united(z_nodes, z_edges)));
}

// Beside a very large jump of density, the ratio of two averages may be no slowness of the model.
Complex AveragedMedium::squared_slowness(std::size_t i, std::size_t j) const {
  const Complex ratio = compliance(i, j) / (buoyancy_ ? buoyancy_->node.at(i, j) : 1.0);
  return ratio.real() > largest_squared_slowness_ ? ratio * (largest_squared_slowness_ / ratio.real()) : ratio;
}

AveragedMedium::Extra AveragedMedium::extra(Complex omega, std::size_t i, std::size_t j) const {
  const int index = series_at_.empty() ? -1 : series_at_[i * compliance_.nz + j];
  if (index < 0) return {};
  const auto& [second, x_edge, z_edge] = series_[index];
  const Complex squared = omega * omega, factor = second.share * squared;
  return {second.share, factor * second.compliance, factor * (second.x_edge + squared * x_edge),
          factor * (second.z_edge + squared * z_edge), factor * second.cell};
}

void AveragedMedium::resolve_jumps(const Model& model, const Grid& grid, const Patch& patch, const Raster& shares) {
  std::vector<std::pair<std::size_t, LayeredTerms>> layered;  // by index in the rasters
  for (std::size_t j = 0; j < shares.nz; ++j) {
    for (std::size_t i = 0, end = 0; i < shares.nx; i = end + 1) {
      for (end = i; end < shares.nx && shares.at(end, j) > 0;) ++end;
      if (end == i) continue;
      const PetscInt first = patch.i - 1 + static_cast<PetscInt>(i), line = patch.j - 1 + static_cast<PetscInt>(j);
      for (const LayeredTerms& terms : layered_row(model, grid, first, line, end - i)) {
        if (terms.unresolved) unresolved_ = grid.point(patch.i - 1 + static_cast<PetscInt>(i), line);
        layered.emplace_back(i++ * shares.nz + j, terms);
      }
    }
  }
  if (layered.empty()) return;
  const Raster ones{shares.nx, shares.nz, std::vector<float>(shares.values.size(), 1)};
  if (!buoyancy_) buoyancy_ = {ones, ones, ones, ones};
  Buoyancy& buoyancy = *buoyancy_;
  for (const auto& [index, terms] : layered) {
    const auto blend = [&, n = index](Raster& raster, double value) {
      raster.values[n] = static_cast<float>((1.0 - shares.values[n]) * raster.values[n] + shares.values[n] * value);
    };
    blend(compliance_, terms.node.compliance.real());
    if (loss_) blend(*loss_, terms.node.compliance.imag());
    blend(buoyancy.node, terms.node.buoyancy);
    blend(buoyancy.x_edge, terms.x_edge.buoyancy);
    blend(buoyancy.z_edge, terms.z_edge.buoyancy);
    blend(buoyancy.cell, terms.cell_buoyancy);
  }
  // The fitted weights give an edge the term (k h)^2 b / 6, with the mean k^2 of its ends. The extra one replaces it.
  series_at_.assign(shares.values.size(), -1);
  for (const auto& [index, terms] : layered) {
    const std::size_t i = index / shares.nz, j = index % shares.nz;
    const auto replacement = [&](const Material& edge, std::size_t next_i, std::size_t next_j) {
      const Complex next = squared_slowness(std::min(next_i, shares.nx - 1), std::min(next_j, shares.nz - 1));
      return edge.compliance - edge.buoyancy * (squared_slowness(i, j) + next) / 2.0;
    };
    const double x_weight = grid.x.spacing * grid.x.spacing / 6, z_weight = grid.z.spacing * grid.z.spacing / 6;
    const Extra second{shares.values[index], terms.extra_mass,
                       terms.extra_x_coupling + x_weight * replacement(terms.x_edge, i + 1, j),
                       terms.extra_z_coupling + z_weight * replacement(terms.z_edge, i, j + 1),
                       (terms.x_growth + terms.z_growth) * terms.cell_buoyancy};
    series_at_[index] = static_cast<int>(series_.size());
    series_.push_back({second, terms.x_growth * x_weight * terms.x_edge.compliance,
                       terms.z_growth * z_weight * terms.z_edge.compliance});
  }
}

}  // namespace fpm::wave
