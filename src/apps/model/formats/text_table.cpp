#include "apps/model/formats/text_table.hpp"

#include <algorithm>
#include <cmath>
#include <utility>

#include "apps/model/error.hpp"
#include "apps/model/formats/summaries.hpp"
#include "apps/model/numbers.hpp"

namespace fpm::wave {
namespace {

constexpr std::size_t none = std::string_view::npos;

// As in 1,500 or 12.345.
bool may_group_thousands(std::string_view cell, char mark) {
  const std::size_t at = cell.find(mark);
  return at >= 1 && at <= 3 && cell.size() == at + 4 && cell[0] != '0' &&
         cell.find_first_not_of("0123456789", at + 1) == none;
}

// A mark is known to be decimal once it appears where it cannot group thousands.
class MarkEvidence {
 public:
  explicit MarkEvidence(char mark) : mark_(mark) {}

  void note(std::string_view cell, std::size_t line) {
    if (decimal_ || cell.find(mark_) == none) return;
    decimal_ = !may_group_thousands(cell, mark_);
    if (example_.empty()) example_ = concat("line ", line, ": '", cell, "'");
  }
  bool decimal() const { return decimal_; }
  std::string doubt() const { return decimal_ ? "" : example_; }

 private:
  char mark_;
  bool decimal_ = false;
  std::string example_;
};

struct Layout {
  char separator;
  std::size_t width;  // cells that are not empty
};

// The last line that is mostly numbers shows the layout. Tabs separate cells, which may then be empty or hold blanks,
// if all such lines have as many; otherwise they only align.
Layout layout_of(const std::vector<Line>& lines) {
  const auto is_row = [](const Line& line) {
    const Cells cells = cells_of(line.text, separator_of(line.text));
    return !line.comment && 2 * numbers_among(cells) > filled_among(cells);
  };
  const auto last_row = std::find_if(lines.rbegin(), lines.rend(), is_row);
  const std::string_view typical = last_row == lines.rend() ? lines.back().text : last_row->text;
  char separator = separator_of(typical);
  const auto tabs = [](std::string_view text) { return std::count(text.begin(), text.end(), '\t'); };
  const auto has_other_tabs = [&](const Line& line) { return tabs(line.text) != tabs(typical) && is_row(line); };
  const Cells between_tabs = cells_of(typical, '\t');
  const auto is_several = [](std::string_view cell) { return numbers_among(cells_of(cell, ' ')) > 1; };
  if (numbers_among(between_tabs) > 1 && std::none_of(lines.begin(), lines.end(), has_other_tabs) &&
      std::none_of(between_tabs.begin(), between_tabs.end(), is_several))
    separator = '\t';
  return {separator, filled_among(cells_of(typical, separator))};
}

// A line of the table's width that holds a number is a damaged row, and must not be skipped as a title.
bool is_title(const Cells& cells, std::size_t width) {
  const std::size_t numbers = numbers_among(cells), filled = filled_among(cells);
  if (numbers == filled) {  // pandas numbers the columns, but not that of its index
    const std::size_t first = cells.size() - filled;
    std::size_t counted = 0;
    while (counted < numbers && cell_value(cells[first + counted]) == counted) ++counted;
    return counted == numbers && numbers > 1 && (numbers + 1 == width || (first == 1 && numbers > 2));
  }
  return filled == width ? numbers == 0 : numbers < std::max<std::size_t>(width / 2, 3);
}

// Empty unless the line names every number of `row`. Between blanks, a name may be several words, as in "x (m)",
// or as in "Source depth" if wider gaps part the names.
std::vector<Label> labels_in(std::string_view line, char separator, const Cells& row) {
  const std::string joined = replaced(replaced(line, " (", "("), " [", "[");
  std::string gapped = replaced(joined, "  ", "\v");
  while (gapped.find("\v\v") != none) gapped = replaced(gapped, "\v\v", "\v");
  for (const char between : {separator, '\t', ',', ' ', '\v'}) {
    const Cells cells = cells_of(between == '\v' ? gapped : joined, between);
    const bool in_place = between == separator && between != ' ';
    if (in_place ? cells.size() < row.size() : cells.size() != filled_among(row)) continue;
    std::vector<Label> labels;
    for (const std::string_view cell : cells) {
      while (!in_place && row[labels.size()].empty()) labels.emplace_back();
      labels.push_back(parse_label(cell));
    }
    return labels;
  }
  return {};
}

bool names_something(const std::vector<Label>& labels) {
  return std::any_of(labels.begin(), labels.end(),
                     [](const Label& label) { return label.meaning != Meaning::unknown; });
}

bool is_row_of_units(const std::vector<Label>& labels) {
  const auto is_unit = [](const Label& label) { return parse_unit(label.text).has_value(); };
  return std::any_of(labels.begin(), labels.end(), is_unit) && !names_something(labels);
}

class TableReader {
 public:
  TableReader(const std::string& path, std::vector<Line> lines) : lines_(std::move(lines)), layout_(layout_of(lines_)) {
    table_.path = path;
  }

  TextTable read(const std::string& names) && {
    const auto first = first_row();
    const Cells row = cells(*first);
    refuse_row_among_titles(first, row);
    read_header(first, row);
    table_.columns.resize(std::max(row.size(), table_.columns.size()));
    comma_.assign(table_.columns.size(), MarkEvidence(','));
    point_.assign(table_.columns.size(), MarkEvidence('.'));
    filled_.assign(table_.columns.size(), false);
    for (auto line = first; line != lines_.end(); ++line)
      if (!line->comment) read_row(*line);
    table_.counted = count_.has_value();
    if (count_ && *count_ != table_.rows())
      throw Error(table_.path, " starts with the count ", *count_, ", and has ", table_.rows(),
                  " rows. Is it truncated?");
    refuse_unnamed_summary(table_, cells(*last_row_), last_row_->number);
    note_ambiguities();
    drop_margins();
    if (!names.empty()) table_.rename(names);
    while (table_.columns.size() > 2 && names_summary(table_.columns.back().label.text)) table_.columns.pop_back();
    return std::move(table_);
  }

 private:
  using Place = std::vector<Line>::const_iterator;

  Cells cells(const Line& line) const { return cells_of(line.text, layout_.separator); }

  // Below a header, any line with a number is a row.
  Place first_row() {
    bool below_header = false;
    for (auto line = lines_.cbegin(); line != lines_.end(); ++line) {
      const Cells found = cells(*line);
      if (line->comment || found.empty()) continue;
      if (layout_.width > 1 && found.size() == 1 && cell_value(found[0]) && !count_ && line + 1 != lines_.end()) {
        count_ = cell_value(found[0]);
        continue;
      }
      if (!is_title(found, layout_.width) || (below_header && numbers_among(found) > 0)) return line;
      const auto is_name = [](std::string_view cell) { return parse_label(cell).meaning != Meaning::unknown; };
      below_header = below_header || (found.size() >= layout_.width && numbers_among(found) == 0 &&
                                      std::count_if(found.begin(), found.end(), is_name) > 1);
    }
    throw Error(table_.path, " holds no row of plain numbers. Its last line is '", lines_.back().text.substr(0, 60),
                "'.");
  }

  // A title just above the rows that has as many numbers, one after another, may be a row with a note or a longer name.
  void refuse_row_among_titles(Place first, const Cells& row) const {
    const auto above =
        std::find_if(std::make_reverse_iterator(first), lines_.rend(), [](const Line& line) { return !line.comment; });
    if (above == lines_.rend() || numbers_among(cells(*above)) == filled_among(cells(*above))) return;
    std::string blanked(above->text);
    for (char& letter : blanked)
      if (std::string_view(";|()\"").find(letter) != none || letter == layout_.separator) letter = ' ';
    std::size_t run = 0, longest = 0;
    const Cells words = cells_of(blanked, ' ');
    for (const std::string_view word : words)
      longest = std::max(longest, run = cell_value(trim(word, ",")) ? run + 1 : 0);
    if (longest >= std::max<std::size_t>(numbers_among(row), 2) ||
        (layout_.width == 1 && !words.empty() && cell_value(words[0])))
      throw Error(table_.path, ", line ", above->number,
                  " has the numbers of a row, and more text than the rows below it. ",
                  "Put # before a note, or before the line if it is a title.");
  }

  // The header is the last line that names a column in known words, or else the one just above the numbers.
  void read_header(Place first, const Cells& row) {
    std::vector<Label> header;
    std::string_view header_text;
    for (auto line = lines_.cbegin(); line != first; ++line) {
      std::vector<Label> labels = labels_in(line->text, layout_.separator, row);
      if (names_something(header) && is_row_of_units(labels)) {
        for (std::size_t n = 0; n < std::min(labels.size(), header.size()); ++n)
          if (header[n].unit.empty()) header[n].unit = lower_case(trim(labels[n].text, "([-])"));
      } else if (names_something(labels) ||
                 (line + 1 == first && !line->comment && !names_something(header) && !labels.empty())) {
        table_.titles += concat(std::exchange(header_text, line->text), "\n");
        header = std::move(labels);
      } else {
        table_.titles += concat(line->text, "\n");
        if (line + 1 == first && !line->comment && header.empty()) refuse_unplaced_names(*line);
      }
    }
    if (!names_something(header)) table_.titles += header_text;
    for (Label& label : header) table_.columns.emplace_back().label = std::move(label);
    has_header_ = !header.empty();
  }

  // More names than numbers, between blanks: nothing shows which column is empty.
  void refuse_unplaced_names(const Line& line) const {
    const Cells names = cells(line);
    const auto stem = [](std::string_view name) { return name.substr(0, name.find_first_of("0123456789")); };
    const auto is_name = [&](std::string_view name) {
      return parse_label(name).meaning != Meaning::unknown || stem(name) == stem(names.front());
    };
    if (names.size() > layout_.width && std::all_of(names.begin(), names.end(), is_name))
      throw Error(table_.path, ", line ", line.number, " names ", names.size(), " columns, and the rows have ",
                  layout_.width, " values. Is a column empty?");
  }

  void read_row(const Line& line) {
    Cells row = cells(line);
    const std::size_t columns = table_.columns.size();
    const char* advice = &line == &lines_.back() && row.size() < columns ? " Is the file truncated?" : "";
    if (row.size() > columns || (row.size() < columns && (!has_header_ || layout_.separator == ' ')))
      throw Error(table_.path, ", line ", line.number, " has ", row.size(), " values, and the rows above it have ",
                  columns, ".", advice);
    row.resize(columns);
    for (std::size_t n = 0; n < columns; ++n) {
      Column& column = table_.columns[n];
      const std::optional<double> value = cell_value(row[n]);
      column.values.push_back(value.value_or(NAN));
      filled_[n] = filled_[n] || !row[n].empty();
      if (column.label.name.rfind("unit", 0) == 0) table_.titles += concat("(", row[n], ")\n");
      if (value) {
        comma_[n].note(row[n], line.number);
        point_[n].note(row[n], line.number);
      } else if (column.flaw.empty()) {
        column.flaw = concat(table_.path, ", line ", line.number, ": '", row[n].substr(0, 40), "' in column ", n + 1,
                             " is not a number. Write every value, without units or thousands separators.", advice);
      }
    }
    last_row_ = &line;
  }

  void note_ambiguities() {
    const auto is_decimal = [](const MarkEvidence& mark) { return mark.decimal(); };
    const bool decimal_comma = std::any_of(comma_.begin(), comma_.end(), is_decimal);
    const bool point_in_doubt =
        (decimal_comma || layout_.separator == ';') && std::none_of(point_.begin(), point_.end(), is_decimal);
    for (std::size_t n = 0; n < table_.columns.size(); ++n) {
      std::string doubt = decimal_comma ? "" : comma_[n].doubt();
      if (doubt.empty() && point_in_doubt) doubt = point_[n].doubt();
      if (!doubt.empty()) table_.columns[n].ambiguity = concat(table_.path, ", ", doubt);
    }
  }

  // Columns without a name or a value: on the left, or anywhere in a table too narrow to be a matrix.
  void drop_margins() {
    const auto first_filled =
        static_cast<std::size_t>(std::find(filled_.begin(), filled_.end(), true) - filled_.begin());
    for (std::size_t n = table_.columns.size(); n-- > 0;)
      if (!filled_[n] && table_.columns[n].label.text.empty() && (n < first_filled || layout_.width <= 3))
        table_.columns.erase(table_.columns.begin() + static_cast<std::ptrdiff_t>(n));
  }

  std::vector<Line> lines_;
  Layout layout_;
  TextTable table_;
  std::optional<double> count_;
  bool has_header_ = false;
  const Line* last_row_ = nullptr;
  std::vector<MarkEvidence> comma_, point_;
  std::vector<bool> filled_;
};

}  // namespace

TextTable read_text_table(const InputFile& file, const std::string& names) {
  const std::string text = plain_text(file.bytes());
  std::vector<Line> lines = lines_with_content(text);
  std::string footnotes;
  for (; !lines.empty() && (lines.back().comment || is_summary(lines.back())); lines.pop_back())
    if (lines.back().comment) footnotes += concat(lines.back().text, "\n");
  if (lines.empty() || !looks_like_text(file.bytes().substr(0, 1 << 16)))
    throw Error(file.path(), " is not a text table of numbers.");
  const auto is_subtotal = [](const Line& line) {
    return lower_case(line.text).find("total") != none && is_summary(line);
  };
  lines.erase(std::remove_if(lines.begin(), lines.end() - 1, is_subtotal), lines.end() - 1);
  TextTable table = TableReader(file.path(), std::move(lines)).read(names);
  table.titles += footnotes;
  return table;
}

}  // namespace fpm::wave
