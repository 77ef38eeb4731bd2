#include "apps/model/model_file.hpp"

#include <algorithm>
#include <cmath>

#include "apps/model/numbers.hpp"

namespace fpm::wave {
namespace {

double speed_of(double value, const Unit& unit) {
  return unit.length == 1 ? unit.factor * value : std::pow(unit.factor * value, 1.0 / unit.length);
}

// Air to steel is 18; far more is a marker for missing data, or a column of labels.
constexpr double largest_contrast = 200;

bool is_positive(float value) { return value > 0 && std::isfinite(value); }

template <class Values>
bool all_within(const Values& values, double low, double high) {
  return std::all_of(values.begin(), values.end(), [&](double value) { return value >= low && value <= high; });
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
  const std::vector<double> swapped = decode_samples(bytes, {'f', sizeof(float), !host_is_big_endian});
  if (!all_within(swapped, low, high)) return;
  const auto [least, most] = std::minmax_element(swapped.begin(), swapped.end());
  throw Error(location, " has swapped bytes: in the other byte order its values run from ", *least, " to ", *most,
              ". Give the other -raw_type, float32 or float32be.");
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

FileArray read_checked(const std::string& location, const ModelHints& hints, Meaning wanted, const char* quantity) {
  FileArray array = read_array(location, {hints.shape, hints.raw_type, wanted, hints.slice});
  if (hints.transpose.value_or(array.transposed) != array.transposed) {
    array.raster = array.raster.transposed();
    if (array.spacing) std::swap(array.spacing->x, array.spacing->z);
    if (array.origin) std::swap(array.origin->x, array.origin->z);
  }
  if (hints.flip && !array.flipped) array.raster = array.raster.upside_down();
  refuse_swapped_bytes(location, array.raster);
  require_positive(location, array.raster, quantity);
  return array;
}

void require_shape(const std::string& location, const Raster& raster, const ModelHints& hints) {
  if (raster.nx < 2 || raster.nz < 2)
    throw Error(location, " has ", raster.nx, " x ", raster.nz, " samples, and a model needs 2 x 2 or more.");
  const Shape stored = hints.transpose == true ? Shape{raster.nz, raster.nx} : Shape{raster.nx, raster.nz};
  if (hints.shape && *hints.shape != stored)
    throw Error(location, " has the shape ", stored[0], ",", stored[1],
                ", which is not that of -shape. Drop -shape, and give -transpose if the axes are swapped.");
}

void refuse_implausible_speeds(const std::string& location, double least, double most, const std::string& unit) {
  const auto speeds_in = [&](const std::string& name) -> std::pair<double, double> {
    return std::minmax(speed_of(least, *parse_unit(name)), speed_of(most, *parse_unit(name)));
  };
  if (const double fastest = speeds_in(unit).second; fastest >= 50 && fastest <= 25000) return;
  std::vector<std::string> likely;
  for (const std::string& name : unit_names())
    if (speeds_in(name).first >= 300 && speeds_in(name).second <= 9000) likely.push_back(name);
  throw Error(location, " holds values from ", least, " to ", most, ", which are unlikely as speeds in ", unit,
              ". Give ",
              likely.empty() ? "their -units." : "-units " + join(likely, " or ") + " if that is what they are.");
}

// Codes that measure in feet often keep their speeds in m/s.
void check_speeds_among_feet(const std::string& location, const Raster& raster, const Warn& warn) {
  constexpr float slowest_water = 4500;  // in ft/s
  const float fastest = *std::max_element(raster.values.begin(), raster.values.end());
  if (fastest >= slowest_water)
    throw Error(location, " measures in feet, and does not give the unit of its values, which reach ", fastest,
                ". Give -units ft/s or -units m/s.");
  warn(location + " measures in feet, and its values are taken as m/s. -units confirms or changes that.");
}

Point spacing_of(const std::string& location, const FileArray& array, const ModelHints& hints, const Warn& warn) {
  if (hints.spacing) return *hints.spacing;
  const bool may_be_feet = !array.steps_have_unit && is_in_feet(hints.units.value_or(array.unit));
  if (!array.spacing || may_be_feet)
    throw Error(location, " (", array.format, ", ", array.raster.nx, " x ", array.raster.nz,
                " samples) does not state its spacing in a known unit. ",
                array.spacing          ? "Its steps may be feet, as its speeds are. "
                : array.remark.empty() ? ""
                                       : array.remark + " ",
                "Give -spacing DX[,DZ] in metres.");
  if (!array.remark.empty()) warn(concat(location, ": ", array.remark, " -spacing confirms or changes that."));
  return *array.spacing;
}

std::optional<Point> origin_of(const std::string& location, const FileArray& array, const ModelHints& hints,
                               const Warn& warn) {
  if (array.has_origin && !hints.takes_origin && !hints.origin)
    warn(location +
         " has an origin of its own. Positions here count from its first sample, unless you give -origin file.");
  if (!hints.takes_origin) return hints.origin;
  if (!array.origin || !std::isfinite(array.origin->x + array.origin->z))
    throw Error(location, " does not state its origin in a known unit and order. Give -origin X,Z in metres.");
  return array.origin;
}

void convert_to_speeds(const std::string& location, FileArray& array, const std::optional<std::string>& given_unit) {
  Raster& raster = array.raster;
  const std::string name = given_unit.value_or(array.unit.empty() ? "m/s" : array.unit);
  const std::optional<Unit> unit = parse_unit(name);
  if (!unit || !unit->gives_speed()) throw Error(location, " has its values in ", name, ". Give their -units.");
  if (!given_unit) {
    const auto [least, most] = std::minmax_element(raster.values.cbegin(), raster.values.cend());
    refuse_implausible_speeds(location, *least, *most, name);
    if (*most > std::pow(largest_contrast, std::abs(unit->length)) * *least)
      throw Error(location, " has speeds too far apart: ", sample_at(raster, least), ", and ", sample_at(raster, most),
                  ". Remove labels and markers of missing data, or confirm them with -units.");
  }
  for (float& value : raster.values) value = static_cast<float>(speed_of(value, *unit));
  require_positive(location, raster, "speed");
}

// The logarithm of the ratio of the mean speeds in the last and in the first tenth of z.
double rise_with_depth(const Raster& raster) {
  double top = 0, bottom = 0;
  for (std::size_t i = 0; i < raster.nx; ++i) {
    for (std::size_t j = 0; j <= raster.nz / 10; ++j) {
      top += raster.at(i, j);
      bottom += raster.at(i, raster.nz - 1 - j);
    }
  }
  return std::log(bottom / top);
}

// In the earth, speed grows with depth and changes less along the surface.
void check_orientation(const std::string& location, const Raster& raster, const Warn& warn) {
  constexpr double clear_change = 0.2;
  const double down = rise_with_depth(raster), across = std::abs(rise_with_depth(raster.transposed()));
  if (across > std::max(clear_change, 2 * std::abs(down)))
    warn(location +
         " may lie on its side: its speed changes along x and hardly with depth. -transpose swaps the axes.");
  else if (down < -clear_change)
    warn(location + " may be upside down: it is fastest at the top. -flip turns it over.");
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

std::vector<std::string> unit_names() { return {"m/s", "km/s", "ft/s", "s/m", "s/km", "s2/m2", "s2/km2"}; }

Model read_model(const std::string& location, const ModelHints& hints, const Warn& warn) {
  FileArray array = read_checked(location, hints, Meaning::speed, "speed");
  if (!array.doubt.empty() && !hints.transpose)
    throw Error(location, " leaves its axes in doubt: ", array.doubt,
                ". Give -transpose if its columns are depths, or -transpose false if its rows are.");
  Raster& raster = array.raster;
  require_shape(location, raster, hints);
  const bool has_doubtful_unit = array.in_feet && array.unit.empty() && !hints.units;
  if (has_doubtful_unit) check_speeds_among_feet(location, raster, warn);
  convert_to_speeds(location, array, hints.units);
  const Point spacing = spacing_of(location, array, hints, warn);
  const std::optional<Point> origin = origin_of(location, array, hints, warn);
  if (array.flat && seems_folded_wrongly(hints.transpose == true ? raster.transposed() : raster))
    warn(concat(location, " looks scrambled with this shape. Try -shape ", (*hints.shape)[1], ",", (*hints.shape)[0],
                ", with -transpose if x is its fastest axis."));
  else
    check_orientation(location, raster, warn);
  const Point extent{(raster.nx - 1) * spacing.x, (raster.nz - 1) * spacing.z};
  Model model(concat(location, " (", array.format, hints.slice.empty() ? "" : ", slice " + hints.slice, ")"),
              std::move(raster), extent);
  if (origin) model.set_origin(*origin);
  return model;
}

Raster read_property(const std::string& location, Meaning property, const ModelHints& hints, const Raster& speeds) {
  const char* quantity = property == Meaning::density ? "density" : "quality factor";
  ModelHints like_speeds = hints;
  like_speeds.shape = hints.transpose == true ? Shape{speeds.nz, speeds.nx} : Shape{speeds.nx, speeds.nz};
  Raster values = read_checked(location, like_speeds, property, quantity).raster;
  if (values.nx != speeds.nx || values.nz != speeds.nz)
    throw Error("the ", quantity, " in ", location, " has ", values.nx, " x ", values.nz,
                " samples, and the model has ", speeds.nx, " x ", speeds.nz, ".");
  return values;
}

}  // namespace fpm::wave
