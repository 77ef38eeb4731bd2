#include "apps/model/survey.hpp"

#include <algorithm>
#include <cmath>
#include <filesystem>

#include "apps/model/find_table.hpp"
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

bool is_constant(const std::vector<double>& values) {
  return std::adjacent_find(values.begin(), values.end(), std::not_equal_to<>()) == values.end();
}

bool is_numbered(const TextTable& table) {
  const std::vector<double>& first = table.columns[0].values;
  return first.front() <= 1 && first.back() == first.front() + static_cast<double>(first.size() - 1);
}

bool is_zero(const Column& column) { return is_constant(column.values) && column.values[0] == 0; }

// Modelling codes write a count, then rows that start with the position. Some put a number or a third axis first.
bool starts_with_position(const TextTable& table) {
  return table.counted && !is_numbered(table) && (!is_zero(table.columns[1]) || is_zero(table.columns[2]));
}

// An order of the columns is offered only if two are left without the zeros, the text and the numbers of the rows.
std::string advice_on_positions(const TextTable& table) {
  std::vector<std::string> names;
  std::size_t left = 0;
  for (const Column& column : table.columns) {
    const bool is_count = names.empty() && table.rows() > 1 && is_numbered(table);
    const bool is_other = column.label.meaning != Meaning::unknown && !is_coordinate(column.label.meaning);
    if (is_other) return table.naming_advice("x,z");
    names.emplace_back(is_count || is_zero(column) || !column.flaw.empty() ? "-" : left++ == 0 ? "x" : "z");
  }
  const bool is_x_first = table.find(Meaning::x) == nullptr || table.find(Meaning::x) < table.find_vertical();
  if (left != 2 || !is_x_first) return table.naming_advice("x,z");
  return concat(table.naming_advice("x,z"), " If x comes before the depth, and neither is zero throughout, that is ",
                table.path, ":", join(names, ","));
}

std::pair<const Column*, const Column*> position_columns(const TextTable& table, const Warn& warn) {
  const Column *x = table.find(Meaning::x), *z = table.find_vertical(), *y = table.find(Meaning::y);
  if (x != nullptr && y != nullptr && y != z) {
    if (!is_constant(y->numbers()))
      throw Error(table.path, " has points that differ in '", y->label.text, "', and the survey is two-dimensional. ",
                  advice_on_positions(table));
    if (is_zero(*z) && !is_zero(*y))
      warn(concat("the depths in ", table.path, " are the zeros of '", z->label.text, "', and '", y->label.text,
                  "' is not used. ", table.naming_advice("x,z")));
  }
  if (x != nullptr && z != nullptr) return {x, z};
  const std::size_t count = table.columns.size();
  const Column *first = &table.columns.front(), *second = &table.columns[count > 1 ? 1 : 0];
  const bool named = x != nullptr || z != nullptr;
  const bool is_of_a_source = std::max(first->label.meaning, second->label.meaning) >= Meaning::amplitude;
  if (count < 2 || is_of_a_source || (count > 2 && (named || !starts_with_position(table))))
    throw Error(table.path, " has ", count, " columns, and it is not clear which are x and z. ",
                advice_on_positions(table));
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

std::vector<Point> points_in_table(const TextTable& table, const Model& model, const Warn& warn) {
  const auto [x, z] = position_columns(table, warn);
  const bool points_up = z->label.meaning == Meaning::elevation;
  if (points_up && !model.has_origin())
    throw Error(table.path, " has the column '", z->label.text, "', and the elevation of the model's top is unknown. ",
                "Give depths below that top, or -origin X,Z, where Z is the top's elevation negated.");
  const std::vector<double>&xs = x->unambiguous_numbers(), &zs = z->unambiguous_numbers();
  const Point unit{metres_per_unit(table, *x, *z), (points_up ? -1 : 1) * metres_per_unit(table, *z, *x)};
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

// From the columns real and imag, or amplitude and phase; times the weight.
std::vector<std::complex<double>> amplitudes_in_table(const TextTable& table) {
  const Column *real = table.find(Meaning::real), *imaginary = table.find(Meaning::imaginary);
  const Column *size = table.find(Meaning::amplitude), *phase = table.find(Meaning::phase);
  if (real != nullptr && (size != nullptr || phase != nullptr))
    throw Error(table.path, " has both a real part and an amplitude or phase. Keep one form.");
  const double radians = phase != nullptr ? radians_per_unit(table, *phase) : 0;
  if (size != nullptr && size->label.unit == "db") throw Error(table.path, " gives amplitudes in dB. Give factors.");
  const Column* weight = table.find(Meaning::weight);
  if (weight != nullptr && !weight->label.unit.empty() && weight->label.unit != "-")
    throw Error(table.path, " gives '", weight->label.name, "' in '", weight->label.unit, "'. Give plain factors.");
  std::vector<std::complex<double>> amplitudes;
  for (std::size_t row = 0; row < table.rows(); ++row) {
    const auto at = [&](const Column* column, double absent) {
      const double value = column != nullptr ? column->unambiguous_numbers()[row] : absent;
      if (!std::isfinite(value))
        throw Error(table.path, " gives source ", row + 1, " an amplitude that is not finite.");
      return value;
    };
    const double in_phase = at(real != nullptr ? real : size, imaginary != nullptr ? 0 : 1);
    amplitudes.push_back(at(weight, 1) * std::complex(in_phase, at(imaginary, 0)) *
                         std::polar(1.0, radians * at(phase, 0)));
  }
  return amplitudes;
}

// Without a unit they are seconds, unless they are longer than any steering of a beam needs.
std::vector<double> delays_in_table(const TextTable& table, const Model& model) {
  const Column* column = table.find(Meaning::delay);
  if (column == nullptr) return std::vector<double>(table.rows());
  std::vector<double> delays = column->unambiguous_numbers();
  const std::optional<std::string> name = table.unit_of(*column, &Unit::is_time);
  const std::optional<Unit> unit = name ? parse_unit(name->empty() ? "s" : *name) : std::nullopt;
  const double crossing_time = std::hypot(model.extent().x, model.extent().z) / model.min_speed();
  const auto is_long = [&](double delay) { return std::abs(delay) > crossing_time; };
  if (!unit || !unit->is_time() || (name->empty() && std::any_of(delays.begin(), delays.end(), is_long)))
    throw Error(table.path, " leaves the unit of '", column->label.text, "' in doubt: it holds ",
                range_in_words(delays), ". Name it delay_s, delay_ms, delay_us or delay_ns.");
  for (double& delay : delays)
    if (!std::isfinite(delay *= unit->factor)) throw Error(table.path, " has a delay that is not finite.");
  return delays;
}

// Numbers that differ from source to source, and do not just count them, may have been meant to act.
void report_unused_columns(const TextTable& table, bool simultaneous, const Warn& warn) {
  const auto counts = [](const std::vector<double>& values) {
    const auto is_out_of_turn = [](double a, double b) { return b - a != 1; };
    return std::adjacent_find(values.begin(), values.end(), is_out_of_turn) == values.end();
  };
  for (const Column& column : table.columns) {
    const Meaning meaning = column.label.meaning;
    if (table.columns.size() == 2 || (meaning != Meaning::unknown && meaning != Meaning::time) ||
        !column.flaw.empty() || column.label.name.empty() || is_constant(column.values))
      continue;
    const bool is_a_time = meaning == Meaning::time || parse_unit(column.label.unit).value_or(Unit{}).is_time();
    if (is_a_time && simultaneous)
      throw Error(table.path, " has the column '", column.label.text, "', which may hold delays. If it does, name it ",
                  "delay. ", table.naming_advice("x,z,delay_ms"));
    if (is_a_time || !counts(column.values))
      warn(concat("the column '", column.label.text, "' of ", table.path,
                  " is not used. A source may have an amplitude, ", "a phase, a weight and a delay."));
  }
}

// From the user's coordinates to the model's.
std::vector<Point> inside(const Model& model, std::vector<Point> points, const char* role, std::size_t earlier) {
  const Point origin = model.origin(), end = origin + model.extent();
  const Point rounding{1e-6 * model.extent().x, 1e-6 * model.extent().z};
  for (std::size_t n = 0; n < points.size(); ++n) {
    const Point given = points[n];
    Point& p = points[n] = given - origin;
    if (p.x < 0 && p.x > -rounding.x) p.x = 0;
    if (p.z < 0 && p.z > -rounding.z) p.z = 0;
    if (!model.contains(p))
      throw Error(role, " ", earlier + n + 1, " at ", in_words(given), " is outside the model, where x runs from ",
                  in_words(origin.x), " to ", in_words(end.x), " m and z, pointing down, from ", in_words(origin.z),
                  " to ", in_words(end.z), " m.");
  }
  return points;
}

}  // namespace

std::vector<Point> Survey::source_places() const {
  std::vector<Point> places;
  places.reserve(sources.size());
  for (const Source& source : sources) places.push_back(source.place);
  return places;
}

void Survey::add_sources(const std::string& text, const Model& model, const Warn& warn) {
  if (is_list(text)) {
    for (const Point place : inside(model, points_in_list(text), "source", sources.size())) sources.push_back({place});
    return;
  }
  const TextTable table = read_points(text, Role::source, warn);
  const std::vector<Point> places = inside(model, points_in_table(table, model, warn), "source", sources.size());
  const std::vector<std::complex<double>> amplitudes = amplitudes_in_table(table);
  const std::vector<double> delays = delays_in_table(table, model);
  report_unused_columns(table, simultaneous, warn);
  for (std::size_t n = 0; n < places.size(); ++n) sources.push_back({places[n], amplitudes[n], delays[n]});
}

void Survey::add_receivers(const std::string& text, const Model& model, const Warn& warn) {
  const std::vector<Point> given =
      is_list(text) ? points_in_list(text) : points_in_table(read_points(text, Role::receiver, warn), model, warn);
  for (const Point place : inside(model, given, "receiver", receivers.size())) receivers.push_back(place);
}

}  // namespace fpm::wave
