#include "apps/model/find_table.hpp"

#include <algorithm>

#include "apps/model/formats/formats.hpp"
#include "apps/model/numbers.hpp"

namespace fpm::wave {
namespace {

using Entries = std::vector<const Entry*>;

constexpr std::size_t widest_table = 8;

bool is_named_column(const Entry& entry) {
  return entry.list_length() > 0 && entry.label().meaning != Meaning::unknown;
}

bool may_hold_points(const Entry& entry) {
  if (entry.list_length() > 0) return entry.list_length() <= 3 && entry.list_length() > 1 && !is_named_column(entry);
  const Sizes sizes = entry.lengths();
  return entry.is_matrix_or_more() && sizes.size() == 2 && std::min(sizes[0], sizes[1]) <= widest_table;
}

// The arrays that `name` picks; else those whose names tell of this role; else those that tell of none; else all.
Entries arrays_for(const Archive& archive, const std::string& name, Role role) {
  const std::string path = path_for(archive, name);
  const std::vector<std::function<bool(const Entry&)>> tests{
      [&](const Entry& entry) {
        return name.empty() ? role_in(entry.path) == role : entry.path == path || entry.lies_in(path);
      },
      [](const Entry& entry) { return !role_in(entry.path); }, [](const Entry&) { return true; }};
  for (const auto& test : tests) {
    Entries found;
    for (const Entry& entry : archive.entries)
      if (!entry.is_attribute && test(entry) && (may_hold_points(entry) || is_named_column(entry)))
        found.push_back(&entry);
    const auto is_position = [](const Entry* entry) {
      return may_hold_points(*entry) || entry->label().meaning == Meaning::x;
    };
    if (std::any_of(found.begin(), found.end(), is_position)) return found;
    if (!name.empty()) break;
  }
  throw Error(archive.path, name.empty() ? "" : ":" + name,
              " holds no positions. Save an array of shape (n, 2), or lists x and z.", archive.unread());
}

Column column_of(const Archive& archive, const Entry& list) {
  Label label = list.label();
  const auto kind = label.meaning == Meaning::delay ? &Unit::is_time : &Unit::is_length;
  if (label.meaning == Meaning::delay || is_coordinate(label.meaning)) label.unit = archive.unit_of(list, kind);
  return {label, list.values(), "", ""};
}

// The points lie along the longer axis, unless the names of the columns tell otherwise.
TextTable table_of_matrix(const Archive& archive, const Entry& matrix, std::size_t names, const Warn& warn) {
  const Sizes sizes = matrix.list_length() > 0 ? Sizes{1, matrix.list_length()} : matrix.lengths();
  const std::vector<double> values = matrix.values();
  const bool is_short_and_wide = sizes[0] > 1 && sizes[0] < sizes[1];
  const bool has_dummy_y = sizes == Sizes{2, 3} && values[1] == 0 && values[4] == 0;
  const bool by_rows = names == sizes[1] || (names != sizes[0] && (!is_short_and_wide || has_dummy_y));
  TextTable table;
  table.path = archive.location_of(matrix);
  if (!by_rows && names == 0 && sizes == Sizes{2, 3})
    warn(table.path + " has the shape (2, 3), and is taken as three points. If it holds two, name its columns.");
  const std::size_t columns = sizes[by_rows ? 1 : 0], rows = values.size() / columns;
  for (std::size_t n = 0; n < columns; ++n) {
    Column& column = table.columns.emplace_back();
    column.label.unit = archive.unit_of(matrix, &Unit::is_length);
    for (std::size_t row = 0; row < rows; ++row)
      column.values.push_back(values[by_rows ? row * columns + n : n * rows + row]);
  }
  return table;
}

void add_strengths(TextTable& table, const Archive& archive, const Entry& positions) {
  for (const Meaning meaning :
       {Meaning::amplitude, Meaning::phase, Meaning::real, Meaning::imaginary, Meaning::weight, Meaning::delay}) {
    const Entry* list = archive.beside(positions, [&](const Entry& entry) {
      return entry.text.empty() && entry.label().meaning == meaning && role_in(entry.path) != Role::receiver;
    });
    if (list == nullptr) continue;
    if (list->list_length() == 0)
      throw Error(archive.location_of(*list),
                  " is no list of real numbers. Save one value for each source, and complex ",
                  "ones as amplitude and phase_rad.");
    table.columns.push_back(column_of(archive, *list));
  }
}

TextTable table_in(const Archive& archive, const std::string& name, const std::string& columns, Role role,
                   const Warn& warn) {
  const Entries arrays = arrays_for(archive, name, role);
  const bool has_lists = std::any_of(arrays.begin(), arrays.end(), [](const Entry* entry) {
    return is_named_column(*entry) && entry->label().meaning == Meaning::x;
  });
  Entries positions;
  std::vector<std::string> names;
  for (const Entry* entry : arrays) {
    if (!may_hold_points(*entry) && !(has_lists && is_named_column(*entry) && is_coordinate(entry->label().meaning)))
      continue;
    if (has_lists && entry->list_length() > 0 && may_hold_points(*entry)) continue;
    positions.push_back(entry);
    names.push_back(concat(entry->name, " (", range_in_words(entry->values()), ")"));
  }
  const auto is_list = [](const Entry* entry) { return is_named_column(*entry); };
  if (has_lists ? !std::all_of(positions.begin(), positions.end(), is_list) : positions.size() > 1)
    throw Error(archive.path, " holds several arrays that may be positions: ", join(names, ", "),
                ". Name one after the path and a colon.");
  TextTable table;
  table.path = name.empty() ? archive.path : archive.path + ":" + name;
  if (has_lists) {
    for (const Entry* list : positions) table.columns.push_back(column_of(archive, *list));
  } else {
    table = table_of_matrix(archive, *positions[0], columns.empty() ? 0 : split(columns, ',').size(), warn);
    // Lists may follow, so two bare columns get their names here.
    if (!columns.empty() || table.columns.size() == 2) table.rename(columns.empty() ? "x,z" : columns);
  }
  if (role == Role::source) add_strengths(table, archive, *positions[0]);
  std::size_t rows = 0;
  for (const Column& column : table.columns) rows = std::max(rows, column.values.size());
  for (Column& column : table.columns) {
    if (column.values.size() == 1) column.values.resize(rows, column.values[0]);
    if (column.values.size() != rows)
      throw Error(table.path, " has lists of different lengths: '", column.label.text, "' has ", column.values.size(),
                  " values, and another has ", rows, ".");
  }
  return table;
}

}  // namespace

TextTable read_points(const std::string& location, Role role, const Warn& warn) {
  const auto [path, part] = split_location(location);
  const InputFile file(path);
  const std::size_t start = part.find(',') == std::string::npos ? part.size() + 1 : part.rfind(':') + 1;
  const std::string name = part.substr(0, start == 0 ? 0 : start - 1);
  const std::optional<Archive> archive = open_container(file, name);
  if (!archive) return read_text_table(file, part);
  return table_in(*archive, name, part.substr(std::min(start, part.size())), role, warn);
}

}  // namespace fpm::wave
