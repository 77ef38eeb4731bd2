#include "apps/wave/interface_error.hpp"

#include <algorithm>
#include <cmath>

namespace fpm::wave {
namespace {

constexpr std::size_t cells_per_tile = 8;
constexpr double slight_ratio = 1.6;
constexpr double margin = 1.15;  // on the refinement: smaller tiles see steeper parts of a staircase

// The interfaces in one tile of the model.
struct Jump {
  double across_x = 0, across_z = 0;  // the integrals of the change of log(density) along each axis
  double ratio = 1;                   // the largest within a cell,
  std::size_t light = 0, dense = 0;   // and its two samples

  double slope() const { return std::min(across_x, across_z) / std::max(across_x, across_z); }
};

struct Span {
  std::size_t first, end, cell;  // in samples
};

Jump jump_in(const Raster& density, Point step, Span x, Span z) {
  Jump jump;
  const std::vector<float>& values = density.values;
  for (std::size_t i = x.first; i < x.end; ++i) {
    for (std::size_t j = z.first; j < z.end; ++j) {
      const std::size_t here = i * density.nz + j;
      const auto after = [&](std::size_t a, std::size_t b) {
        return std::min(i + a, density.nx - 1) * density.nz + std::min(j + b, density.nz - 1);
      };
      bool is_at_interface = false;
      for (const std::size_t there : {after(x.cell, 0), after(0, z.cell)}) {
        const auto [light, dense] = values[here] < values[there] ? std::pair(here, there) : std::pair(there, here);
        const double ratio = values[dense] / values[light];
        is_at_interface = is_at_interface || ratio > slight_ratio;
        if (ratio > jump.ratio) jump = {jump.across_x, jump.across_z, ratio, light, dense};
      }
      if (!is_at_interface) continue;
      jump.across_x += std::abs(std::log(values[after(1, 0)] / values[here])) * step.z;
      jump.across_z += std::abs(std::log(values[after(0, 1)] / values[here])) * step.x;
    }
  }
  return jump;
}

double lightest_in(const Model& model, const Survey& survey) {
  double lightest = HUGE_VAL;
  for (const std::vector<Point>& points : {survey.source_places(), survey.receivers})
    for (const Point p : points) lightest = std::min(lightest, model.density_at(p));
  return lightest;
}

}  // namespace

InterfaceError estimate_interface_error(const Model& model, const Grid& grid, const Survey& survey, double frequency) {
  InterfaceError worst;
  const std::optional<Raster>& density = model.density();
  if (!density || model.density_ratio() <= slight_ratio) return worst;
  const Point step{model.extent().x / (density->nx - 1), model.extent().z / (density->nz - 1)};
  const auto cell_x = static_cast<std::size_t>(std::ceil(grid.x.spacing / step.x));
  const auto cell_z = static_cast<std::size_t>(std::ceil(grid.z.spacing / step.z));
  const auto place_of = [&](std::size_t n) {
    const std::size_t column = n / density->nz;
    return Point{column * step.x, n % density->nz * step.z};
  };
  const double lightest = lightest_in(model, survey);
  for (std::size_t i = 0; i < density->nx; i += cells_per_tile * cell_x) {
    for (std::size_t j = 0; j < density->nz; j += cells_per_tile * cell_z) {
      const Jump jump = jump_in(*density, step, {i, std::min(i + cells_per_tile * cell_x, density->nx), cell_x},
                                {j, std::min(j + cells_per_tile * cell_z, density->nz), cell_z});
      if (!(jump.across_x + jump.across_z > 0)) continue;
      // The error is far larger on the light side, but from a gas nothing returns to a survey outside it.
      const bool is_outside = lightest > 100 * density->values[jump.light];
      const double slowness = model.slowness(place_of(is_outside ? jump.dense : jump.light));
      const double coarseness = 10 * frequency * slowness * grid.coarser_spacing();  // 1 at 10 points per wavelength
      const double strength = (jump.ratio - slight_ratio) / (jump.ratio + 17);
      const double dip = (is_outside ? 0.06 : 0.85) * jump.slope() / std::sqrt(jump.slope() + 0.005);
      for (const auto& [at_ten_points, order] : {std::pair(strength * dip, 1.3), std::pair(strength * 0.015, 4.0)}) {
        const double error = at_ten_points * std::pow(coarseness, order);
        worst.refinement = std::max(worst.refinement, margin * std::pow(error / stated_accuracy, 1 / order));
        if (error > worst.error) worst = {error, worst.refinement, place_of(jump.light), jump.ratio};
      }
    }
  }
  return worst;
}

}  // namespace fpm::wave
