#include "apps/model/survey.hpp"

#include <algorithm>
#include <cmath>
#include <filesystem>

#include "apps/model/formats/text_table.hpp"
#include "apps/model/numbers.hpp"

namespace fpm::wave {
namespace {

std::vector<double> coordinates_in(std::string_view text) {
  std::optional<std::vector<double>> range = parse_range(text);
  if (!range)
    throw Error("'", text, "' is neither a coordinate nor a range FIRST:LAST:STEP of up to a million points.");
  return std::move(*range);
}

std::vector<Point> points_in_list(const std::string& text) {
  const std::vector<std::string_view> pieces = split(text, ',');
  if (pieces.size() % 2 != 0) throw Error("'", text, "' is neither a file nor pairs X,Z.");
  std::vector<Point> points;
  for (std::size_t n = 0; n < pieces.size(); n += 2) {
    const std::vector<double> xs = coordinates_in(pieces[n]), zs = coordinates_in(pieces[n + 1]);
    if (xs.size() > 1 && zs.size() > 1) throw Error("'", text, "' has a range for both X and Z of one pair.");
    for (const double x : xs)
      for (const double z : zs) points.push_back({x, z});
  }
  return points;
}

bool is_list(const std::string& text) {
  std::error_code ignored;
  return text.find_first_not_of("0123456789+-.eE,: ") == std::string::npos ||
         (text.find(',') != std::string::npos && !std::filesystem::exists(split_location(text).path, ignored));
}

TextTable table_at(const std::string& location) {
  const auto [path, names] = split_location(location);
  return read_text_table(InputFile(path), names);
}

bool is_constant(const std::vector<double>& values) {
  return std::adjacent_find(values.begin(), values.end(), std::not_equal_to<>()) == values.end();
}

bool is_numbered(const TextTable& table) {
  const std::vector<double>& first = table.columns[0].values;
  return first.front() <= 1 && first.back() == first.front() + static_cast<double>(first.size() - 1);
}

// Modelling codes write a count, then rows that start with the position. Some put a number or a third axis first.
bool starts_with_position(const TextTable& table) {
  const auto is_zero = [](const Column& column) { return is_constant(column.values) && column.values[0] == 0; };
  return table.counted && !is_numbered(table) && (!is_zero(table.columns[1]) || is_zero(table.columns[2]));
}

std::pair<const Column*, const Column*> position_columns(const TextTable& table, const Warn& warn) {
  const Column *x = table.find(Meaning::x), *z = table.find_vertical(), *y = table.find(Meaning::y);
  if (x != nullptr && y != nullptr && y != z && !is_constant(y->numbers()))
    throw Error(table.path, " has points that differ in '", y->label.text, "', and the survey is two-dimensional. ",
                table.naming_advice("x,-,z"));
  if (x != nullptr && z != nullptr) return {x, z};
  const std::size_t count = table.columns.size();
  const Column *first = &table.columns.front(), *second = &table.columns[count > 1 ? 1 : 0];
  const bool named = x != nullptr || z != nullptr;
  if (count < 2 || (count > 2 && (named || !starts_with_position(table))))
    throw Error(table.path, " has ", count, " columns, and it is not clear which are x and z. ",
                table.naming_advice(count > 2 && is_numbered(table) ? "-,x,z" : "x,z"));
  if (!named) table.refuse_titles_with_depth_first("z,x");
  if (x == second || z == first) std::swap(first, second);
  if (count > 2 || (!first->label.text.empty() && !(y != nullptr && y != z)))
    warn(concat("x and z are taken from columns ", first - table.columns.data() + 1, " and ",
                second - table.columns.data() + 1, " of ", table.path, ". ", table.naming_advice("x,z")));
  return {first, second};
}

double metres_per_unit(const TextTable& table, const Column& column, const Column& other) {
  const std::optional<std::string> name = table.unit_of(column, &Unit::is_length);
  if (!name || (name->empty() && parse_unit(other.label.unit).value_or(Unit{}).factor != 1))
    throw Error(table.path, " mentions a unit other than metres, but not for each coordinate. ",
                table.naming_advice("x_ft,z_m"));
  const std::optional<Unit> unit = parse_unit(name->empty() ? "m" : *name);
  if (!unit || !unit->is_length())
    throw Error(table.path, " gives '", column.label.name, "' in '", *name, "', which is no known unit of length.");
  return unit->factor;
}

std::vector<Point> points_in_table(const TextTable& table, const Warn& warn) {
  const auto [x, z] = position_columns(table, warn);
  if (z->label.meaning == Meaning::elevation)
    throw Error(table.path, " has the column '", z->label.text,
                "', and the elevation of the model's top is unknown. Give depths below that top.");
  const std::vector<double>&xs = x->unambiguous_numbers(), &zs = z->unambiguous_numbers();
  const Point unit{metres_per_unit(table, *x, *z), metres_per_unit(table, *z, *x)};
  std::vector<Point> points(table.rows());
  for (std::size_t row = 0; row < points.size(); ++row) points[row] = {xs[row] * unit.x, zs[row] * unit.z};
  return points;
}

double radians_per_unit(const TextTable& table, const Column& phase) {
  const std::string& unit = phase.label.unit;
  if (unit.rfind("rad", 0) == 0) return 1;
  if (unit.rfind("deg", 0) == 0 || unit == "\u00b0" || unit == "\xb0") return M_PI / 180;
  throw Error(table.path, " does not give the unit of '", phase.label.text, "'. Name it phase_deg or phase_rad.");
}

// From the columns real and imag, or amplitude and phase.
std::vector<std::complex<double>> amplitudes_in_table(const TextTable& table) {
  const Column *real = table.find(Meaning::real), *imaginary = table.find(Meaning::imaginary);
  const Column *size = table.find(Meaning::amplitude), *phase = table.find(Meaning::phase);
  if (real != nullptr && (size != nullptr || phase != nullptr))
    throw Error(table.path, " has both a real part and an amplitude or phase. Keep one form.");
  const double radians = phase != nullptr ? radians_per_unit(table, *phase) : 0;
  if (size != nullptr && size->label.unit == "db") throw Error(table.path, " gives amplitudes in dB. Give factors.");
  std::vector<std::complex<double>> amplitudes;
  for (std::size_t row = 0; row < table.rows(); ++row) {
    const auto at = [&](const Column* column, double absent) {
      const double value = column != nullptr ? column->unambiguous_numbers()[row] : absent;
      if (!std::isfinite(value))
        throw Error(table.path, " gives source ", row + 1, " an amplitude that is not finite.");
      return value;
    };
    const double in_phase = at(real != nullptr ? real : size, imaginary != nullptr ? 0 : 1);
    amplitudes.push_back(std::complex(in_phase, at(imaginary, 0)) * std::polar(1.0, radians * at(phase, 0)));
  }
  return amplitudes;
}

}  // namespace

std::vector<Point> Survey::source_places() const {
  std::vector<Point> places;
  places.reserve(sources.size());
  for (const Source& source : sources) places.push_back(source.place);
  return places;
}

std::vector<Source> read_sources(const std::string& text, const Warn& warn) {
  std::vector<Source> sources;
  if (is_list(text)) {
    for (const Point place : points_in_list(text)) sources.push_back({place});
    return sources;
  }
  const TextTable table = table_at(text);
  const std::vector<Point> places = points_in_table(table, warn);
  for (const std::complex<double> amplitude : amplitudes_in_table(table))
    sources.push_back({places[sources.size()], amplitude});
  return sources;
}

std::vector<Point> read_receivers(const std::string& text, const Warn& warn) {
  return is_list(text) ? points_in_list(text) : points_in_table(table_at(text), warn);
}

void require_inside(const Model& model, const std::vector<Point>& points, const char* role) {
  for (std::size_t n = 0; n < points.size(); ++n)
    if (!model.contains(points[n]))
      throw Error(role, " ", n + 1, " at ", points[n].x, ",", points[n].z,
                  " is outside the model, where x runs from 0 to ", model.extent().x,
                  " m and z, pointing down, from 0 to ", model.extent().z, " m.");
}

}  // namespace fpm::wave
