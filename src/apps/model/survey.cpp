#include "apps/model/survey.hpp"

#include <cmath>
#include <filesystem>

#include "apps/model/error.hpp"
#include "apps/model/formats/text_table.hpp"
#include "apps/model/numbers.hpp"

namespace fpm::wave {
namespace {

std::vector<double> coordinates_in(std::string_view text) {
  std::vector<double> parts;
  for (const std::string_view part : split(text, ':')) parts.push_back(parse_number(part).value_or(NAN));
  if (parts.size() == 1 && std::isfinite(parts[0])) return parts;
  const double steps = parts.size() == 3 ? (parts[1] - parts[0]) / parts[2] : NAN;
  if (!(steps >= 0 && steps < 1e6))
    throw Error("'", text, "' is neither a coordinate nor a range FIRST:LAST:STEP of up to a million points.");
  std::vector<double> range(static_cast<std::size_t>(steps + 1e-9) + 1);
  for (std::size_t n = 0; n < range.size(); ++n) range[n] = parts[0] + n * parts[2];
  return range;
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

std::vector<Point> points_in_table(const std::string& path) {
  const TextTable table = read_text_table(path);
  if (!table.ambiguity.empty())
    throw Error(path, ", ", table.ambiguity,
                " may hold a decimal mark or a thousands separator. Drop the separator, or add a decimal digit.");
  if (table.header_mentions("km") || table.header_mentions("ft"))
    throw Error(path, " has a header in km or ft, and positions must be in metres.");
  const auto named = table.position_columns();
  if (!named && table.columns != 2)
    throw Error(path, " has ", table.columns, " columns. Give two, x and z, or a header that names x and z.");
  const auto [x, z] = named.value_or(std::pair(0, 1));
  std::vector<Point> points(table.rows);
  for (std::size_t row = 0; row < table.rows; ++row) points[row] = {table.at(row, x), table.at(row, z)};
  return points;
}

}  // namespace

std::vector<Point> read_points(const std::string& text) {
  std::error_code ignored;
  const bool is_list = text.find_first_not_of("0123456789+-.eE,: ") == std::string::npos ||
                       (text.find(',') != std::string::npos && !std::filesystem::exists(text, ignored));
  return is_list ? points_in_list(text) : points_in_table(text);
}

void require_inside(const Model& model, const std::vector<Point>& points, const char* role) {
  for (std::size_t n = 0; n < points.size(); ++n)
    if (!model.contains(points[n]))
      throw Error(role, " ", n + 1, " at ", points[n].x, ",", points[n].z,
                  " is outside the model, where x runs from 0 to ", model.extent().x,
                  " m and z, pointing down, from 0 to ", model.extent().z, " m.");
}

}  // namespace fpm::wave
