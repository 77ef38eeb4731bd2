#include "apps/model/formats/text_table.hpp"

#include <iconv.h>

#include <algorithm>
#include <cmath>

#include "apps/model/error.hpp"
#include "apps/model/formats/binary.hpp"
#include "apps/model/numbers.hpp"

namespace fpm::wave {
namespace {

using namespace std::string_view_literals;
constexpr std::size_t none = std::string_view::npos;
constexpr std::string_view digits = "0123456789";

// From the byte-order mark, or from the zero bytes of ASCII characters. Null for UTF-8 and 8-bit code pages.
const char* wide_encoding(std::string_view bytes) {
  if (bytes.size() < 4) return nullptr;
  if (bytes.substr(0, 4) == "\xff\xfe\0\0"sv || bytes.substr(0, 4) == "\0\0\xfe\xff"sv) return "UTF-32";
  if (bytes.substr(0, 2) == "\xff\xfe" || bytes.substr(0, 2) == "\xfe\xff") return "UTF-16";
  if (bytes[1] == 0 && bytes[3] == 0) return "UTF-16LE";
  if (bytes[0] == 0 && bytes[2] == 0) return "UTF-16BE";
  return nullptr;
}

// Bytes that do not fit the encoding come back as they are, zeros and all.
std::string to_narrow(std::string bytes) {
  const char* encoding = wide_encoding(bytes);
  if (encoding == nullptr) return bytes;
  iconv_t converter = iconv_open("UTF-8", encoding);
  if (converter == reinterpret_cast<iconv_t>(-1)) throw Error("this system's iconv cannot decode ", encoding, ".");
  std::string text(2 * bytes.size(), '\0');
  char *in = bytes.data(), *out = text.data();
  std::size_t in_left = bytes.size(), out_left = text.size();
  iconv(converter, &in, &in_left, &out, &out_left);
  iconv_close(converter);
  text.resize(text.size() - out_left);
  return in_left < 4 ? text : bytes;
}

std::string replaced(std::string_view text, std::string_view from, std::string_view to) {
  std::string result;
  for (std::size_t found = 0; (found = text.find(from)) != none; text.remove_prefix(found + from.size()))
    result.append(text.substr(0, found)).append(to);
  return result.append(text);
}

std::string plain_text(std::string bytes) {
  constexpr std::pair<std::string_view, std::string_view> spellings[] = {
      {"\r\r\n", "\n"}, {"\r\n", "\n"}, {"\r", "\n"},    {"\x1a", ""},  // line ends, and DOS's end of file
      {"\ufeff", ""},   {"\u200b", ""}, {"\u00a0", " "}, {"\u2212", "-"}};
  std::string text = to_narrow(std::move(bytes));
  for (const auto& [from, to] : spellings) text = replaced(text, from, to);
  return text;
}

struct Line {
  std::size_t number;
  std::string_view text;
  bool comment;
};

// As #N/A, #DIV/0! or #NAME? at the start of a line.
bool starts_with_spreadsheet_error(std::string_view line) {
  const std::string_view word = line.substr(0, line.find_first_of(" \t,;|"));
  return word == "#N/A" || word.back() == '!' || word.back() == '?';
}

std::vector<Line> lines_with_content(std::string_view text) {
  std::vector<Line> lines;
  std::size_t number = 0;
  for (const std::string_view whole : split(text, '\n')) {
    ++number;
    const std::string_view line = trim(whole.substr(0, std::min(whole.find(" # "), whole.find(" % "))));
    const bool comment = line.find_first_of("#%") == 0 && !starts_with_spreadsheet_error(line);
    if (!trim(line, " \t,;|\"").empty()) lines.push_back({number, comment ? trim(line, "#% \t") : line, comment});
  }
  return lines;
}

// Quotes protect a separator. A space stands for any run of blanks. Empty cells at either end are dropped.
std::vector<std::string_view> cells_of(std::string_view line, char separator) {
  std::vector<std::string_view> cells;
  bool quoted = false;
  for (std::size_t start = 0, n = 0; n <= line.size(); ++n) {
    if (n < line.size()) {
      quoted = quoted != (line[n] == '"');
      if (quoted || (line[n] != separator && (separator != ' ' || line[n] != '\t'))) continue;
    }
    const std::string_view cell = trim(line.substr(start, n - start), " \t\"'");
    if (!cell.empty() || (separator != ' ' && !cells.empty())) cells.push_back(cell);
    start = n + 1;
  }
  while (!cells.empty() && cells.back().empty()) cells.pop_back();
  return cells;
}

// Takes a decimal comma, and Fortran's exponent D.
std::optional<double> cell_value(std::string_view cell) {
  if (cell.find_first_of(",dD") == none) return parse_number(cell);
  return parse_number(replaced(replaced(lower_case(cell), ",", "."), "d", "e"));
}

std::size_t numbers_among(const std::vector<std::string_view>& cells) {
  return std::count_if(cells.begin(), cells.end(), [](std::string_view cell) { return cell_value(cell).has_value(); });
}

// Judged on a line of numbers. Commas separate cells only if nothing else does, since they may be decimal.
char separator_of(std::string_view line) {
  for (const char separator : {';', '|'})
    if (line.find(separator) != none) return separator;
  const std::vector<std::string_view> words = cells_of(line, ' ');
  const auto bare = [](std::string_view word) { return word.front() != ',' && word.back() != ','; };
  const bool blanks_separate = words.size() > 1 && std::all_of(words.begin(), words.end(), bare);
  if (line.find(',') == none) return ' ';
  return blanks_separate && (numbers_among(words) == words.size() || line.find('\t') != none) ? ' ' : ',';
}

// A line of the table's width that holds a number is a damaged row, and must not be skipped as a title.
bool is_title(const std::vector<std::string_view>& cells, std::size_t columns) {
  const std::size_t numbers = numbers_among(cells);
  if (numbers == cells.size()) {  // pandas numbers the columns, but not that of its index
    std::size_t counted = 0;
    while (counted < numbers && cell_value(cells[counted]) == counted) ++counted;
    return counted == numbers && numbers + 1 == columns && numbers > 1;
  }
  return cells.size() == columns ? numbers == 0 : numbers < std::max<std::size_t>(columns / 2, 3);
}

// Empty unless the line names every column. Between blanks, a name may be several words, as in "x (m)".
std::vector<std::string> column_names(std::string_view line, char separator, std::size_t columns) {
  const std::string text = replaced(replaced(lower_case(line), " (", "("), " [", "[");
  for (const char between : {separator, '\t', ','}) {
    const std::vector<std::string_view> cells = cells_of(text, between);
    if (cells.size() == columns) return {cells.begin(), cells.end()};
  }
  return {};
}

// As in 1,500 or 12.345.
bool may_group_thousands(std::string_view cell, char mark) {
  const std::size_t at = cell.find(mark);
  return at >= 1 && at <= 3 && cell.size() == at + 4 && cell[0] != '0' &&
         cell.find_first_not_of(digits, at + 1) == none;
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

bool has_word(std::string name, std::string_view word) {
  std::replace_if(
      name.begin(), name.end(), [](char letter) { return letter < 'a' || letter > 'z'; }, ' ');
  return concat(" ", name, " ").find(concat(" ", word, " ")) != none;
}

}  // namespace

bool TextTable::header_mentions(std::string_view word) const {
  return std::any_of(header.begin(), header.end(), [&](const std::string& name) { return has_word(name, word); });
}

std::optional<std::pair<std::size_t, std::size_t>> TextTable::position_columns() const {
  std::vector<std::size_t> x, z;
  for (std::size_t column = 0; column < header.size(); ++column) {
    if (has_word(header[column], "x") || has_word(header[column], "distance"))
      x.push_back(column);
    else if (has_word(header[column], "z") || has_word(header[column], "depth"))
      z.push_back(column);
  }
  if (x.size() != 1 || z.size() != 1) return std::nullopt;
  return std::pair(x.front(), z.front());
}

bool looks_like_text(std::string_view head) {
  const std::string text = plain_text(std::string(head));
  const auto is_control = [](unsigned char byte) { return byte < ' ' && byte != '\n' && byte != '\t' && byte != '\f'; };
  return std::none_of(text.begin(), text.end(), is_control) && text.find_first_of("\n\t ,;") != none &&
         text.find_first_of(digits) != none;
}

TextTable read_text_table(const std::string& path) {
  const std::string bytes = read_bytes(path), text = plain_text(bytes);
  const std::vector<Line> lines = lines_with_content(text);
  if (lines.empty() || !looks_like_text(std::string_view(bytes).substr(0, 1 << 16)))
    throw Error(path, " is not a text table of numbers.");
  // The last line that is mostly numbers shows the layout.
  const auto is_row = [](const Line& line) {
    const std::vector<std::string_view> cells = cells_of(line.text, separator_of(line.text));
    return !line.comment && 2 * numbers_among(cells) > cells.size();
  };
  const auto last_row = std::find_if(lines.rbegin(), lines.rend(), is_row);
  const std::string_view typical = last_row == lines.rend() ? lines.back().text : last_row->text;
  const char separator = separator_of(typical);
  const std::size_t width = cells_of(typical, separator).size();

  TextTable table;
  MarkEvidence comma(','), point('.');
  for (const Line& line : lines) {
    const std::vector<std::string_view> cells = cells_of(line.text, separator);
    const bool past_titles = table.rows > 0 || (table.position_columns() && numbers_among(cells) > 0);
    if (line.comment || (!past_titles && is_title(cells, width))) {
      std::vector<std::string> names = column_names(line.text, separator, width);
      if (table.rows == 0 && !names.empty() && !table.position_columns()) table.header = std::move(names);
      continue;
    }
    for (std::size_t column = 0; column < cells.size(); ++column) {
      const std::string_view cell = cells[column];
      std::optional<double> value = cell_value(cell);
      if (const auto named = value ? std::nullopt : table.position_columns())
        if (column != named->first && column != named->second) value = NAN;  // a label beside a position
      if (!value)
        throw Error(path, ", line ", line.number, ": '", cell.substr(0, 40),
                    "' is not a number. Write every value, without units or thousands separators.");
      table.values.push_back(*value);
      comma.note(cell, line.number);
      point.note(cell, line.number);
    }
    if (table.rows++ == 0) table.columns = cells.size();
    if (cells.size() != table.columns)
      throw Error(path, ", line ", line.number, " has ", cells.size(), " values, and the rows above it have ",
                  table.columns, &line == &lines.back() ? ". Is the file truncated?" : ".");
  }
  if (table.rows == 0)
    throw Error(path, " holds no row of plain numbers. Its last line is '", lines.back().text.substr(0, 60), "'.");
  table.ambiguity = comma.doubt();
  if (table.ambiguity.empty() && (comma.decimal() || separator == ';')) table.ambiguity = point.doubt();
  return table;
}

}  // namespace fpm::wave
