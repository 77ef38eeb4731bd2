// A model as text: a matrix whose rows are depths, rows of coordinates and values, or a plain list.
#include <algorithm>
#include <cmath>

#include "apps/model/error.hpp"
#include "apps/model/formats/formats.hpp"
#include "apps/model/formats/text_table.hpp"
#include "apps/model/model.hpp"

namespace fpm::wave {
namespace {

using Columns = std::vector<const Column*>;

constexpr std::size_t widest_list = 8;  // columns; a wider table is a matrix

// Stands for a unit that only the titles mention, and that the user must then give.
constexpr const char* unclear = "a unit that its title mentions";

// The distinct values of a column, which must be evenly spaced.
struct Ticks {
  FileAxis axis;
  std::size_t count;

  std::size_t index(double value) const { return std::lround((value - axis.first) / axis.step); }
};

std::optional<Ticks> ticks_of(const TextTable& table, const Column& column) {
  std::vector<double> values = column.numbers();
  if (!std::all_of(values.begin(), values.end(), [](double value) { return std::isfinite(value); })) return {};
  std::sort(values.begin(), values.end());
  values.erase(std::unique(values.begin(), values.end()), values.end());
  Label label = column.label;
  label.unit = table.unit_of(column, &Unit::is_length).value_or(unclear);
  const std::optional<FileAxis> axis = regular_axis(label, values);
  return axis ? std::optional(Ticks{*axis, values.size()}) : std::nullopt;
}

// Whether these columns list at least half the points of a regular grid.
bool list_a_grid(const TextTable& table, const Columns& coordinates) {
  double points = 1;
  for (const Column* column : coordinates) {
    const std::optional<Ticks> ticks = ticks_of(table, *column);
    points *= ticks ? static_cast<double>(ticks->count) : 0;
  }
  return points >= table.rows() && points <= 2.0 * table.rows();
}

// The column of this name; else of the wanted meaning; else the only one besides the coordinates.
const Column& values_in(const TextTable& table, const Columns& coordinates, const std::string& name, Meaning wanted) {
  Columns others;
  for (const Column& column : table.columns) {
    if (!name.empty() && column.label.name == parse_label(name).name) return column;
    if (std::count(coordinates.begin(), coordinates.end(), &column) == 0) others.push_back(&column);
  }
  if (!name.empty()) throw Error(table.path, " has no column ", name, ".");
  if (const Column* column = table.find(wanted)) return *column;
  if (others.size() == 1 && others[0]->label.meaning == Meaning::unknown) return *others[0];
  const char* names = wanted == Meaning::speed ? "x,z,vp" : wanted == Meaning::density ? "x,z,rho" : "x,z,q";
  throw Error(table.path, " lists points, and it is not clear which of its ", table.columns.size(),
              " columns holds the values. ", table.naming_advice(names));
}

// `coordinates` are z, x and perhaps y. The rows may come in any order.
Entry from_points(const TextTable& table, const Columns& coordinates, const std::string& name, Meaning wanted) {
  const Column& values = values_in(table, coordinates, name, wanted);
  std::vector<Ticks> ticks;
  std::vector<FileAxis> axes;
  Sizes shape;
  double points = 1;
  for (const Column* column : coordinates) {
    const std::optional<Ticks> found = ticks_of(table, *column);
    if (!found)
      throw Error(table.path, " lists points whose ", ticks.empty() ? "depths" : "distances",
                  " are not evenly spaced. Interpolate them onto a regular grid.");
    ticks.push_back(*found);
    axes.push_back(found->axis);
    shape.push_back(found->count);
    points *= static_cast<double>(found->count);
  }
  if (points != table.rows())
    throw Error(table.path, " lists ", table.rows(), " points of a ", shape.size(), "D grid of shape ",
                shape_in_words(shape), ". Is it truncated or irregular?");
  const Sizes steps = dense_steps(shape, true);
  std::vector<double> samples(table.rows());
  std::vector<bool> listed(table.rows());
  for (std::size_t row = 0; row < table.rows(); ++row) {
    std::size_t index = 0;
    for (std::size_t n = 0; n < ticks.size(); ++n) index += steps[n] * ticks[n].index(coordinates[n]->values[row]);
    if (listed[index])
      throw Error(table.path, " lists the point ", coordinates[1]->values[row], ",", coordinates[0]->values[row],
                  " twice.");
    listed[index] = true;
    samples[index] = values.numbers()[row];
  }
  Entry entry = entry_of(shape, std::move(samples));
  if (shape.size() == 3) entry.layout = concat("(", shape[0], " in z, ", shape[1], " in x, ", shape[2], " in y)");
  entry.unit = table.unit_of(values, &Unit::gives_speed).value_or(unclear);
  entry.axes = [axes] { return axes; };
  return entry;
}

// A matrix's header repeats one name, as in x0, x1, x2.
bool names_coordinates(const TextTable& table) {
  const auto count = [&](Meaning meaning) {
    return std::count_if(table.columns.begin(), table.columns.end(),
                         [&](const Column& column) { return column.label.meaning == meaning; });
  };
  const auto named = count(Meaning::x) + count(Meaning::y) + count(Meaning::depth) + count(Meaning::elevation);
  return named > 0 && count(Meaning::x) < 2;
}

Entry from_named_columns(const TextTable& table, const std::string& name, Meaning wanted) {
  const Column *x = table.find(Meaning::x), *z = table.find_vertical();
  if (x == nullptr && z != table.find(Meaning::y)) x = table.find(Meaning::y);
  if (x == nullptr || z == nullptr)
    throw Error(
        table.path, " has a column '", (x != nullptr ? x : z)->label.text, "' and none for ",
        x != nullptr ? "the depth" : "x",
        ", as a table of layers or a matrix with labelled rows has. Save rows of x, z and value, or a bare matrix.");
  const Column* y = table.find(Meaning::y);
  const bool is_cube = y != nullptr && y != x && y != z && list_a_grid(table, {z, x, y});
  return from_points(table, is_cube ? Columns{z, x, y} : Columns{z, x}, name, wanted);
}

// As under the header "vp,vs,rho".
void refuse_list_of_properties(const TextTable& table) {
  for (const Column& column : table.columns) {
    const Meaning meaning = column.label.meaning;
    if (meaning != Meaning::speed && meaning != Meaning::density) continue;
    for (const Column& other : table.columns)
      if (table.columns.size() <= widest_list && !other.label.text.empty() && other.label.meaning != meaning)
        throw Error(table.path, " lists '", column.label.text, "' and '", other.label.text,
                    "' without positions, as a table of layers does. Save rows of x, z and value, or a bare matrix.");
  }
}

// pandas numbers the rows and the columns from 0, which is no speed.
bool counts_from_zero(const std::vector<double>& values) {
  for (std::size_t n = 0; n < values.size(); ++n)
    if (values[n] != static_cast<double>(n)) return false;
  return values.size() > 1;
}

// Neighbouring lines of a medium are alike at most samples, and a line of coordinates is unlike the next.
bool differ(const Raster& raster, std::size_t i) {
  std::size_t different = 0;
  for (std::size_t j = 0; j < raster.nz; ++j)
    if (std::abs(raster.at(i, j) - raster.at(i + 1, j)) > 0.1 * std::abs(raster.at(i + 1, j))) ++different;
  return 2 * different > raster.nz;
}

bool starts_with_coordinates(const Raster& raster) {
  if (raster.nx < 3 || raster.nz < 5) return false;
  const float* line = raster.values.data();  // its first value may be a corner between two lines of labels
  const bool monotonic = std::adjacent_find(line + 1, line + raster.nz, std::greater_equal<>()) == line + raster.nz ||
                         std::adjacent_find(line + 1, line + raster.nz, std::less_equal<>()) == line + raster.nz;
  return monotonic && differ(raster, 0) && !differ(raster, 1);
}

void refuse_coordinates(const std::string& path, const Raster& raster) {
  bool unlike = false, varies = false;
  for (std::size_t i = 0; raster.nx <= widest_list && i + 1 < raster.nx; ++i) unlike = unlike || differ(raster, i);
  for (std::size_t j = 0; unlike && j < raster.nz; ++j)
    varies = varies || raster.at(0, j) != raster.at(0, 0) || raster.at(1, j) != raster.at(1, 0);
  const char* finding = unlike && varies                               ? "a list of layers or of irregular points"
                        : starts_with_coordinates(raster)              ? "a matrix with coordinates in its first column"
                        : starts_with_coordinates(raster.transposed()) ? "a matrix with coordinates in its first row"
                                                                       : nullptr;
  if (finding != nullptr)
    throw Error(path, " looks like ", finding, ". Save a bare matrix, or rows of x, z and value on a regular grid. ",
                "If it is a bare matrix, confirm that with -shape ", raster.nx, ",", raster.nz, ".");
}

Raster matrix_in(const TextTable& table) {
  std::vector<double> top;
  for (const Column& column : table.columns) top.push_back(column.numbers().front());
  const std::size_t first_row = counts_from_zero(top) ? 1 : 0;
  const std::size_t first_column = counts_from_zero(table.columns.front().values) ? 1 : 0;
  Raster raster{table.columns.size() - first_column, table.rows() - first_row, {}};
  for (std::size_t i = first_column; i < table.columns.size(); ++i)
    for (std::size_t j = first_row; j < table.rows(); ++j)
      raster.values.push_back(static_cast<float>(table.columns[i].values[j]));
  return raster;
}

Entry from_list(const TextTable& table, const std::optional<Shape>& shape) {
  std::vector<double> values;
  for (const Column& column : table.columns)
    values.insert(values.end(), column.numbers().begin(), column.numbers().end());
  const std::size_t count = values.size();
  if (!shape || count % ((*shape)[0] * (*shape)[1]) != 0)
    throw Error(table.path, " is a list of ", count, " values. Give a -shape NX,NZ of that size, z fastest.");
  return entry_of({(*shape)[1], (*shape)[0], count / ((*shape)[0] * (*shape)[1])}, std::move(values));
}

Entry from_matrix(const TextTable& table, const std::optional<Shape>& shape) {
  const Raster raster = matrix_in(table);
  if (shape != Shape{raster.nx, raster.nz}) refuse_coordinates(table.path, raster);
  return entry_of({raster.nz, raster.nx}, {raster.values.begin(), raster.values.end()});
}

// Unnamed columns of x and z, or of x, y and z, before the values. Empty if the table starts with neither.
Columns leading_coordinates(const TextTable& table) {
  const std::vector<Column>& all = table.columns;
  for (std::size_t rank = 2; rank <= 3 && rank < all.size(); ++rank) {
    Columns coordinates{&all[rank - 1], &all[0], &all[1]};
    coordinates.resize(rank);
    if (list_a_grid(table, coordinates)) return coordinates;
  }
  return {};
}

}  // namespace

// `columns` is the name of the values' column, or a name for each column.
Archive read_text_array(const InputFile& file, const std::string& columns, const ArrayHints& hints) {
  const bool renames = columns.find(',') != std::string::npos;
  const TextTable table = read_text_table(file, renames ? columns : "");
  const std::string name = renames ? "" : columns;
  if (names_coordinates(table)) return {table.path, "text", {from_named_columns(table, name, hints.wanted)}};
  if (const Columns coordinates = leading_coordinates(table); !coordinates.empty()) {
    table.refuse_titles_with_depth_first("z,x,vp");
    return {table.path, "text", {from_points(table, coordinates, name, hints.wanted)}};
  }
  refuse_list_of_properties(table);
  if (!columns.empty()) throw Error(table.path, " does not list points by x and z, so it has no column ", columns, ".");
  const bool is_list = table.columns.size() == 1 || table.rows() == 1;
  Entry entry = is_list ? from_list(table, hints.shape) : from_matrix(table, hints.shape);
  // Above a matrix, a unit of length is that of a column's position.
  const Column& first = table.columns.front();
  const bool has_own_unit = parse_unit(first.label.unit).value_or(Unit{}).gives_speed();
  entry.unit = table.unit_of(has_own_unit ? first : Column{}, &Unit::gives_speed).value_or(unclear);
  return {table.path, "text", {entry}, is_list};
}

}  // namespace fpm::wave
