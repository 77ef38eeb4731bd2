#include "apps/model/formats/axes.hpp"

#include <cmath>

namespace fpm::wave {

std::optional<FileAxis> regular_axis(const Label& label, const std::vector<double>& coordinates) {
  if (coordinates.size() < 2) return std::nullopt;
  const FileAxis axis{label, coordinates.front(),
                      (coordinates.back() - coordinates.front()) / (coordinates.size() - 1)};
  for (std::size_t n = 0; n < coordinates.size(); ++n)
    if (!(std::abs(coordinates[n] - axis.first - n * axis.step) < 0.02 * std::abs(axis.step))) return std::nullopt;
  return axis;
}

// Without a unit, a step from 0.001 to 1 may be in kilometres or millimetres, and any step beside an axis that is not
// in metres may have that one's unit.
std::optional<double> metres_per_unit(const FileAxis& axis, const FileAxis& other) {
  const double step = std::abs(axis.step);
  if (!(step > 0 && std::isfinite(step)) || axis.label.meaning == Meaning::time) return std::nullopt;
  if (axis.label.unit.empty()) {
    const bool metric = (step >= 1 || step < 0.999e-3) && parse_unit(other.label.unit).value_or(Unit{}).factor == 1;
    return metric ? std::optional(1.0) : std::nullopt;
  }
  const std::optional<Unit> unit = parse_unit(axis.label.unit);
  return unit && unit->is_length() ? std::optional(unit->factor) : std::nullopt;
}

}  // namespace fpm::wave
