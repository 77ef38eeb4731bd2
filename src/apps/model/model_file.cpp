#include "apps/model/model_file.hpp"

#include <algorithm>
#include <cmath>

#include "apps/model/error.hpp"
#include "apps/model/formats/binary.hpp"
#include "apps/model/numbers.hpp"

namespace fpm::wave {
namespace {

// The speed in m/s is factor * value^power.
struct Unit {
  const char* name;
  double factor, power;

  double speed(double value) const { return factor * (power == 1 ? value : std::pow(value, power)); }
};

constexpr Unit units[] = {{"m/s", 1, 1},      {"km/s", 1000, 1},  {"ft/s", 0.3048, 1},   {"s/m", 1, -1},
                          {"s/km", 1000, -1}, {"s2/m2", 1, -0.5}, {"s2/km2", 1000, -0.5}};

// Air to steel is 18; far more is a marker for missing data, or a column of labels.
constexpr double largest_contrast = 200;

bool is_positive(float value) { return value > 0 && std::isfinite(value); }

bool all_within(const std::vector<float>& values, double low, double high) {
  return std::all_of(values.begin(), values.end(), [&](float value) { return value >= low && value <= high; });
}

std::string sample_at(const Raster& raster, std::vector<float>::const_iterator sample) {
  const std::size_t index = sample - raster.values.begin();
  return concat(*sample, " at sample ", index / raster.nz + 1, " along x and ", index % raster.nz + 1, " along z");
}

// Swapping moves digits into the exponent, so the wrong order scatters the values over many powers of ten.
void refuse_swapped_bytes(const std::string& location, const Raster& raster) {
  constexpr double low = 1e-9, high = 1e6;
  if (all_within(raster.values, low, high)) return;
  const std::string_view bytes(reinterpret_cast<const char*>(raster.values.data()),
                               raster.values.size() * sizeof(float));
  const std::vector<float> swapped = decode_samples(bytes, {'f', sizeof(float), !host_is_big_endian});
  if (!all_within(swapped, low, high)) return;
  const auto [least, most] = std::minmax_element(swapped.begin(), swapped.end());
  throw Error(location, " has swapped bytes: in the other byte order its values run from ", *least, " to ", *most,
              ". Save it as little-endian float32.");
}

void require_positive(const std::string& location, const Raster& raster, const char* quantity) {
  const auto& values = raster.values;
  const auto bad = std::find_if_not(values.begin(), values.end(), is_positive);
  if (bad == values.end()) return;
  const char* kind = std::isnan(*bad) ? "NaN" : *bad == 0 ? "zero" : *bad < 0 ? "negative" : "infinite";
  throw Error(location, " holds ", kind, " values, and every ", quantity, " must be positive and finite. The first is ",
              sample_at(raster, bad), "; ", values.size() - std::count_if(values.begin(), values.end(), is_positive),
              " of ", values.size(), " samples are bad.");
}

FileArray read_checked(const std::string& location, const ModelHints& hints, const char* quantity) {
  FileArray array = read_array(location, hints.shape);
  if (hints.transpose) {
    array.raster = array.raster.transposed();
    if (array.spacing) std::swap(array.spacing->x, array.spacing->z);
  }
  refuse_swapped_bytes(location, array.raster);
  require_positive(location, array.raster, quantity);
  return array;
}

void require_shape(const std::string& location, const Raster& raster, const ModelHints& hints) {
  if (raster.nx < 2 || raster.nz < 2)
    throw Error(location, " has ", raster.nx, " x ", raster.nz, " samples, and a model needs 2 x 2 or more.");
  const Shape stored = hints.transpose ? Shape{raster.nz, raster.nx} : Shape{raster.nx, raster.nz};
  if (hints.shape && *hints.shape != stored)
    throw Error(location, " has the shape ", stored[0], ",", stored[1],
                ", which is not that of -shape. Drop -shape, and give -transpose if the axes are swapped.");
}

void refuse_implausible_speeds(const std::string& location, double least, double most) {
  if (most >= 50 && most <= 25000) return;
  std::vector<std::string> likely;
  for (const Unit& unit : units) {
    const double a = unit.speed(least), b = unit.speed(most);
    if (std::min(a, b) >= 300 && std::max(a, b) <= 9000) likely.emplace_back(unit.name);
  }
  throw Error(location, " holds values from ", least, " to ", most, ", which are unlikely as speeds in m/s. Give ",
              likely.empty() ? "their -units." : "-units " + join(likely, " or ") + " if that is what they are.");
}

void convert_to_speeds(const std::string& location, Raster& raster, const std::optional<std::string>& unit_name) {
  const auto& values = raster.values;
  const auto [least, most] = std::minmax_element(values.begin(), values.end());
  const auto* unit = std::find_if(std::begin(units), std::end(units),
                                  [&](const Unit& known) { return known.name == unit_name.value_or("m/s"); });
  if (unit == std::end(units)) throw Error("the units ", *unit_name, " are unknown.");
  if (!unit_name) {
    refuse_implausible_speeds(location, *least, *most);
    if (*most > largest_contrast * *least)
      throw Error(location, " has speeds too far apart: ", sample_at(raster, least), ", and ", sample_at(raster, most),
                  ". Remove labels and markers of missing data, or confirm them with -units m/s.");
  }
  for (float& value : raster.values) value = static_cast<float>(unit->speed(value));
  require_positive(location, raster, "speed");
}

double mean_jump(const std::vector<float>& values, std::size_t stride) {
  double sum = 0;
  for (std::size_t n = stride; n < values.size(); ++n) sum += std::abs(values[n] - values[n - stride]);
  return sum / static_cast<double>(values.size() - stride);
}

// NX,NZ and NZ,NX fit the same list, but only with the right one do neighbouring traces resemble each other.
bool seems_folded_wrongly(const Raster& stored) {
  const double longer_stride = std::max(1.0, static_cast<double>(stored.nz) / static_cast<double>(stored.nx));
  return mean_jump(stored.values, stored.nz) > 3 * longer_stride * mean_jump(stored.values, stored.nx);
}

}  // namespace

std::vector<std::string> unit_names() {
  std::vector<std::string> names;
  for (const Unit& unit : units) names.emplace_back(unit.name);
  return names;
}

Model read_model(const std::string& location, const ModelHints& hints,
                 const std::function<void(const std::string&)>& warn) {
  FileArray array = read_checked(location, hints, "speed");
  Raster& raster = array.raster;
  require_shape(location, raster, hints);
  convert_to_speeds(location, raster, hints.units);
  const std::optional<Point> spacing = hints.spacing ? hints.spacing : array.spacing;
  if (!spacing)
    throw Error(location, " (", array.format, ", ", raster.nx, " x ", raster.nz,
                " samples) does not state its spacing in a known unit. Give -spacing DX[,DZ] in metres.");
  if (array.has_origin) warn(location + " has an origin of its own. Positions here count from its first sample.");
  if (array.flat && seems_folded_wrongly(hints.transpose ? raster.transposed() : raster))
    warn(concat(location, " looks scrambled with this shape. Try -shape ", (*hints.shape)[1], ",", (*hints.shape)[0],
                ", with -transpose if x is its fastest axis."));
  const Point extent{(raster.nx - 1) * spacing->x, (raster.nz - 1) * spacing->z};
  return {concat(location, " (", array.format, ")"), std::move(raster), extent};
}

Raster read_quality(const std::string& location, const ModelHints& hints, const Raster& speeds) {
  ModelHints like_speeds = hints;
  like_speeds.shape = hints.transpose ? Shape{speeds.nz, speeds.nx} : Shape{speeds.nx, speeds.nz};
  Raster quality = read_checked(location, like_speeds, "quality factor").raster;
  if (quality.nx != speeds.nx || quality.nz != speeds.nz)
    throw Error("the quality factors in ", location, " have ", quality.nx, " x ", quality.nz,
                " samples, and the model has ", speeds.nx, " x ", speeds.nz, ".");
  return quality;
}

}  // namespace fpm::wave
