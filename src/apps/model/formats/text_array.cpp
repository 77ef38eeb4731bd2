// A model as text: a matrix whose rows are depths, rows of x, z and value, or a plain list.
#include <algorithm>
#include <cmath>

#include "apps/model/error.hpp"
#include "apps/model/formats/formats.hpp"
#include "apps/model/formats/text_table.hpp"

namespace fpm::wave {
namespace {

constexpr const char* format = "text";

struct Ticks {
  double first, step;
  std::size_t count;

  std::size_t index(double value) const { return std::lround((value - first) / step); }
};

// The distinct values of a column, if they are evenly spaced to the precision that people print.
std::optional<Ticks> ticks_of(const TextTable& table, std::size_t column) {
  std::vector<double> values(table.rows);
  for (std::size_t row = 0; row < table.rows; ++row) values[row] = table.at(row, column);
  if (!std::all_of(values.begin(), values.end(), [](double value) { return std::isfinite(value); })) return {};
  std::sort(values.begin(), values.end());
  values.erase(std::unique(values.begin(), values.end()), values.end());
  if (values.size() < 2) return std::nullopt;
  const Ticks ticks{values.front(), (values.back() - values.front()) / (values.size() - 1), values.size()};
  for (std::size_t n = 0; n < ticks.count; ++n)
    if (!(std::abs(values[n] - ticks.first - n * ticks.step) <= 0.02 * ticks.step)) return std::nullopt;
  return ticks;
}

// Nothing unless the first two of three columns list the points of a regular grid, in any order.
std::optional<FileArray> from_points(const std::string& path, const TextTable& table) {
  if (table.columns != 3) return std::nullopt;
  const auto [x_column, z_column] = table.position_columns().value_or(std::pair(0, 1));
  const std::optional<Ticks> x = ticks_of(table, x_column), z = ticks_of(table, z_column);
  if (!x || !z || x->count * z->count > 2 * table.rows || x->count * z->count < table.rows) return std::nullopt;
  if (x->count * z->count != table.rows)
    throw Error(path, " lists ", table.rows, " points of a ", x->count, " x ", z->count, " grid. Is it truncated?");
  if (z->first < 0 && z->first + (z->count - 1) * z->step < z->step / 2)
    throw Error(path, " has negative depths. z must point down.");
  FileArray array{format, {x->count, z->count, std::vector<float>(table.rows, NAN)}, Point{x->step, z->step}};
  for (std::size_t row = 0; row < table.rows; ++row)
    array.raster.values[x->index(table.at(row, x_column)) * z->count + z->index(table.at(row, z_column))] =
        static_cast<float>(table.at(row, 3 - x_column - z_column));
  // Steps under a metre are more likely kilometres, and a unit in the header may be the speed's or the position's.
  if (std::min(x->step, z->step) < 1 || table.header_mentions("km") || table.header_mentions("ft")) array.spacing = {};
  array.has_origin = x->first != 0 || z->first != 0;
  return array;
}

// pandas numbers the rows and the columns from 0, which is no speed.
bool counts_from_zero(const TextTable& table, std::size_t stride, std::size_t count) {
  for (std::size_t n = 0; n < count; ++n)
    if (table.values[n * stride] != static_cast<double>(n)) return false;
  return count > 1;
}

}  // namespace

FileArray read_text_array(const std::string& path, const std::optional<Shape>& shape) {
  const TextTable table = read_text_table(path);
  if (std::optional<FileArray> array = from_points(path, table)) return std::move(*array);
  if (table.columns == 1 || table.rows == 1) {
    if (!shape || (*shape)[0] * (*shape)[1] != table.values.size())
      throw Error(path, " is a list of ", table.values.size(), " values. Give a -shape NX,NZ of that size, z fastest.");
    FileArray array{format, {(*shape)[0], (*shape)[1], {table.values.begin(), table.values.end()}}};
    array.flat = true;
    return array;
  }
  const std::size_t first_row = counts_from_zero(table, 1, table.columns) ? 1 : 0;
  const std::size_t first_column = counts_from_zero(table, table.columns, table.rows) ? 1 : 0;
  Raster raster{table.columns - first_column, table.rows - first_row, {}};
  for (std::size_t column = first_column; column < table.columns; ++column)
    for (std::size_t row = first_row; row < table.rows; ++row)
      raster.values.push_back(static_cast<float>(table.at(row, column)));
  return {format, std::move(raster)};
}

}  // namespace fpm::wave
