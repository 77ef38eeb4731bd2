#include "apps/model/formats/axes.hpp"

#include <algorithm>
#include <cmath>

namespace fpm::wave {
namespace {

// y is the depth beside x, and the distance beside z.
int verticality(Meaning meaning) {
  if (meaning == Meaning::depth || meaning == Meaning::elevation) return 1;
  return meaning == Meaning::x ? -1 : 0;
}

// Without a unit, a step under 1 is more likely in kilometres, and so is any step beside an axis that is.
std::optional<double> metres_per_step(const FileAxis& axis, const FileAxis& other) {
  const double step = std::abs(axis.step);
  if (!(step > 0 && std::isfinite(step)) || axis.label.meaning == Meaning::time) return std::nullopt;
  if (axis.label.unit.empty()) {
    const bool metric = step >= 1 && parse_unit(other.label.unit).value_or(Unit{}).factor == 1;
    return metric ? std::optional(step) : std::nullopt;
  }
  const std::optional<Unit> unit = parse_unit(axis.label.unit);
  return unit && unit->is_length() ? std::optional(step * unit->factor) : std::nullopt;
}

}  // namespace

std::optional<FileAxis> regular_axis(const Label& label, const std::vector<double>& coordinates) {
  if (coordinates.size() < 2) return std::nullopt;
  const FileAxis axis{label, coordinates.front(),
                      (coordinates.back() - coordinates.front()) / (coordinates.size() - 1)};
  for (std::size_t n = 0; n < coordinates.size(); ++n)
    if (!(std::abs(coordinates[n] - axis.first - n * axis.step) < 0.02 * std::abs(axis.step))) return std::nullopt;
  return axis;
}

bool place_axes(FileArray& array, FileAxis x, FileAxis z) {
  Raster& raster = array.raster;
  const int order = verticality(z.label.meaning) - verticality(x.label.meaning);
  if (order < 0) {
    raster = raster.transposed();
    std::swap(x, z);
  }
  const double last_x = x.first + x.step * (raster.nx - 1), last_z = z.first + z.step * (raster.nz - 1);
  // Depths that are all negative are heights.
  const bool points_up = z.label.meaning == Meaning::elevation || std::max(z.first, last_z) < std::abs(z.step) / 2;
  const bool bottom_first = points_up ? z.step > 0 : z.step < 0;
  if (bottom_first) raster = raster.upside_down();
  if (x.step < 0) raster = raster.transposed().upside_down().transposed();
  const auto is_offset = [](double start, double step) { return std::abs(start) > 1e-3 * std::abs(step); };
  array.has_origin = is_offset(std::min(x.first, last_x), x.step) || is_offset(bottom_first ? last_z : z.first, z.step);
  const std::optional<double> dx = metres_per_step(x, z), dz = metres_per_step(z, x);
  if (dx && dz) array.spacing = {*dx, *dz};
  return order != 0;
}

}  // namespace fpm::wave
