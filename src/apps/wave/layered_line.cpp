#include "apps/wave/layered_line.hpp"

#include <algorithm>
#include <cmath>
#include <utility>

#include "apps/model/model.hpp"

namespace fpm::wave {
namespace {

using Complex = std::complex<double>;

// What a cell, or both cells, give to a node's m: its terms in kx^2, omega^2, kx^4, omega^2 kx^2 and omega^4.
struct Mass {
  double b = 0;
  Complex k = 0;
  double bb = 0;
  Complex kb = 0, kk = 0;
};

// Adds a cell to its two nodes, and returns the terms of its edge. Simpson's rule is exact in each layer.
LayeredNode integrate(const std::vector<Layer>& layers, Mass& before, Mass& after) {
  double weight = 0;
  for (const Layer& layer : layers) weight += layer.thickness / layer.material.buoyancy;
  // W has a part for b and a part for K. At the start of the cell, its flux b W' is int(q f0).
  Material flux, w;
  double hat = 0;  // f1
  for (const auto& [thickness, material] : layers) {
    const double rise = thickness / material.buoyancy / weight, share = thickness * (1 - hat - rise / 2);
    flux = {flux.buoyancy + share * material.buoyancy, flux.compliance + share * material.compliance};
    hat += rise;
  }
  LayeredNode edge{{}, {1 / weight, 0}, 0, 0, 0, 0, 0, false};
  hat = 0;
  for (const auto& [thickness, material] : layers) {
    const auto& [b, k] = material;
    double f1 = hat;
    Material here = w;
    for (const auto& [fraction, simpson] : {std::pair(0.0, 1), std::pair(0.5, 4), std::pair(1.0, 1)}) {
      const double depth = fraction * thickness, length = simpson * thickness / 6;
      f1 = hat + depth / b / weight;
      here = {w.buoyancy + depth / b * (flux.buoyancy - b * depth / 2),
              w.compliance + depth / b * (flux.compliance - k * depth / 2.0)};
      edge.cell_buoyancy += 6 * length * f1 * (1 - f1) * b;
      edge.edge.compliance += 6 * length * f1 * (1 - f1) * k;
      for (const auto& [mass, f] : {std::pair(&before, length * (1 - f1)), std::pair(&after, length * f1)}) {
        mass->b += f * b;
        mass->k += f * k;
        mass->bb += f * b * here.buoyancy;
        mass->kb += f * (k * here.buoyancy + b * here.compliance);
        mass->kk += f * k * here.compliance;
      }
    }
    hat = f1;
    w = here;
    flux = {flux.buoyancy - thickness * b, flux.compliance - thickness * k};
  }
  return edge;
}

}  // namespace

void cut_into_layers(const Profile& profile, double start, double stop, std::vector<Layer>& layers) {
  constexpr double pairs_per_cell = 16;
  const std::vector<Material>& samples = profile.samples;
  const auto last = static_cast<double>(samples.size() - 1);
  const double from = (start - profile.first) / profile.interval, to = (stop - profile.first) / profile.interval;
  double place = from;
  const auto fill_to = [&](double end, const Material& material) {
    if ((end = std::min(end, to)) <= place) return;
    if (layers.empty() || !(layers.back().material == material)) layers.push_back({0, material});
    layers.back().thickness += (end - std::exchange(place, end)) * profile.interval;
  };
  layers.clear();
  fill_to(0, samples.front());
  for (auto n = static_cast<std::size_t>(std::clamp(from, 0.0, last)); n + 1 < samples.size() && place < to; ++n) {
    const Material &one = samples[n], &next = samples[n + 1];
    const bool is_step = one == next || is_interface(one.buoyancy, next.buoyancy);
    const double pairs = is_step ? 1 : std::ceil(pairs_per_cell * profile.interval);
    for (auto pair = static_cast<std::size_t>(std::max(place - n, 0.0) * pairs); pair < pairs && place < to; ++pair) {
      fill_to(n + (pair + 1 - (pair + 0.5) / pairs) / pairs, one);
      fill_to(n + (pair + 1) / pairs, next);
    }
  }
  fill_to(to, samples.back());
}

// These terms are the better on flat layers, and the average on dipping ones until its negative weights tell.
double layered_share(Contrast one, Contrast other) {
  constexpr Contrast slight{1.25, 1.6}, strong{2.5, 3.5};
  constexpr double transition = 0.2, flat = 0.01;
  const auto beyond = [&](Contrast limit) {
    const double excess =
        std::max(std::max(one.density, other.density) / limit.density, std::max(one.speed, other.speed) / limit.speed);
    return std::clamp((excess - 1) / transition, 0.0, 1.0);
  };
  if (beyond(slight) == 0) return 0;
  const double a = std::log(one.density * one.speed), b = std::log(other.density * other.speed);
  return beyond(std::min(a, b) < flat * std::max(a, b) ? slight : strong);
}

// Nine points have no room for a term in kx^4 other than that of a constant medium. Scaling a node's unknown and its
// equation by 1 + e (k^2 - kx^2) removes it, and changes no other node's value.
std::vector<LayeredNode> layered_line(const Profile& profile, std::size_t nodes) {
  constexpr std::size_t margin = 2;
  constexpr double largest_scaling = 0.2;  // one interface needs up to 1/6
  const std::size_t cells = nodes + 2 * margin;
  std::vector<Mass> masses(cells + 1);
  std::vector<LayeredNode> line;
  std::vector<Layer> layers;
  line.reserve(cells);
  for (std::size_t n = 0; n < cells; ++n) {
    cut_into_layers(profile, static_cast<double>(n) - margin, n + 1.0 - margin, layers);
    line.push_back(integrate(layers, masses[n], masses[n + 1]));
    line[n].node = {masses[n].b, masses[n].k};
  }
  for (std::size_t n = 1; n < cells; ++n) {
    const Mass& m = masses[n];
    const double e = (1.0 / 12 - m.bb / m.b) / 2;
    line[n].unresolved = std::abs(e) > largest_scaling;
    if (line[n].unresolved) continue;
    line[n].scaling = e;
    const Complex squared_slowness = m.k / m.b;
    line[n].extra_mass = m.kk + (2 * e - 1.0 / 12) * squared_slowness * m.k;
    line[n].extra_coupling = m.kb + (4 * e - 1.0 / 6) * m.k;
    for (const auto& [edge, neighbour] : {std::pair(n - 1, n - 1), std::pair(n, std::min(n + 1, cells - 1))}) {
      const double moved = e * line[edge].edge.buoyancy;
      line[edge].cell_buoyancy += 6 * moved;
      line[edge].edge.compliance += 6 * moved * squared_slowness;
      for (const auto& [node, amount] : {std::pair(neighbour, moved), std::pair(n, -moved)}) {
        line[node].node.buoyancy += amount;
        line[node].node.compliance += amount * squared_slowness;
      }
    }
  }
  // Where a light layer fills most of a cell, c is nearly a secant, and its terms shrink slowly.
  for (LayeredNode& node : line) {
    const double t = node.cell_buoyancy / (6 * node.edge.buoyancy);
    if (t > 1.0 / 6 && t < 0.5) node.growth = (t - 1 / (36 * t)) * node.edge.compliance.real() / node.cell_buoyancy;
  }
  return {line.begin() + margin, line.end() - margin};
}

}  // namespace fpm::wave
