// The columns of a table, by their names.
#include <algorithm>

#include "apps/model/error.hpp"
#include "apps/model/formats/text_lines.hpp"
#include "apps/model/formats/text_table.hpp"
#include "apps/model/numbers.hpp"

namespace fpm::wave {

const std::vector<double>& Column::numbers() const {
  if (!flaw.empty()) throw Error(flaw);
  return values;
}

const std::vector<double>& Column::unambiguous_numbers() const {
  if (flaw.empty() && !ambiguity.empty())
    throw Error(ambiguity,
                " may hold a decimal mark or a thousands separator. Drop the separator, or add a decimal digit.");
  return numbers();
}

const Column* TextTable::find(Meaning meaning) const {
  const Column* found = nullptr;
  for (const Column& column : columns) {
    if (column.label.meaning != meaning) continue;
    if (found != nullptr)
      throw Error(path, " has both '", found->label.text, "' and '", column.label.text, "'. ", naming_advice("x,z"));
    found = &column;
  }
  return found;
}

const Column* TextTable::find_vertical() const {
  for (const Meaning meaning : {Meaning::depth, Meaning::elevation, Meaning::y})
    if (const Column* column = find(meaning)) return column;
  return nullptr;
}

std::optional<std::string> TextTable::unit_of(const Column& column, bool (Unit::*kind)() const) const {
  if (!column.label.unit.empty()) return column.label.unit;
  for (const std::string& mentioned : units_mentioned(titles))
    if (const Unit unit = *parse_unit(mentioned); (unit.*kind)() && (unit.factor != 1 || unit.length < 0))
      return std::nullopt;
  return "";
}

void TextTable::refuse_titles_with_depth_first(const char* names) const {
  bool depth_seen = false;
  const std::string words = replaced(replaced(replaced(titles, "\n", " "), ",", " "), ";", " ");
  for (const std::string_view word : cells_of(words, ' ')) {
    const Meaning meaning = parse_label(word).meaning;
    if (meaning == Meaning::x && !depth_seen) return;
    if (meaning == Meaning::x)
      throw Error(path, " mentions the depth before x, in a text that does not fit its columns. ",
                  naming_advice(names));
    depth_seen = depth_seen || meaning == Meaning::depth || meaning == Meaning::elevation;
  }
}

std::string TextTable::naming_advice(const char* names) const {
  constexpr std::size_t most_listed = 8;
  std::vector<std::string> ranges;
  for (std::size_t n = 0; n < std::min(columns.size(), most_listed); ++n)
    ranges.push_back(columns[n].flaw.empty() ? range_in_words(columns[n].values) : "text");
  return concat("Its columns hold: ", join(ranges, "; "),
                ". Name them in a header, or in their order after the path and a ", "colon, with names as in ", names,
                " and with - for one to be skipped.");
}

void TextTable::rename(const std::string& list) {
  const Cells names = split(list, ',');
  if (names.size() > columns.size())
    throw Error(path, " has ", columns.size(), " columns, and ", names.size(), " names were given.");
  for (std::size_t n = 0; n < columns.size(); ++n) {
    Label label = n < names.size() && names[n] != "-" ? parse_label(names[n]) : Label{};
    if (n < names.size() && names[n] != "-" && label.meaning == Meaning::unknown)
      throw Error("'", names[n], "' is no name for a column of ", path, ". Write - for one to be skipped.");
    if (label.unit.empty()) label.unit = columns[n].label.unit;
    columns[n].label = std::move(label);
  }
}

}  // namespace fpm::wave
