#include "apps/model/formats/text_lines.hpp"

#include <iconv.h>

#include <algorithm>

#include "apps/model/error.hpp"
#include "apps/model/numbers.hpp"

namespace fpm::wave {
namespace {

using namespace std::string_view_literals;
constexpr std::size_t none = std::string_view::npos;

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

// As #N/A, #DIV/0! or #NAME? at the start of a line.
bool starts_with_spreadsheet_error(std::string_view line) {
  const std::string_view word = line.substr(0, line.find_first_of(" \t,;|"));
  return word == "#N/A" || word.back() == '!' || word.back() == '?';
}

bool is_gap(char letter) { return " \t,;|\n"sv.find(letter) != none; }

// The quote that ends the cell which the one at `open` begins; none if that begins no cell, as an inch or a ditto mark.
std::size_t closing_quote(std::string_view text, std::size_t open) {
  if (open > 0 && !is_gap(text[open - 1])) return none;
  std::size_t close = text.find('"', open + 1);
  while (close != none && text.substr(close + 1, 1) == "\"") close = text.find('"', close + 2);
  if (close == none || (close + 1 < text.size() && !is_gap(text[close + 1]))) return none;
  const bool is_ditto = is_gap(text[open + 1]) && is_gap(text[close - 1]) && text[open + 1] != '\n';
  return is_ditto ? none : close;
}

// Where the first line's content ends, before any comment, and where the line ends. A quoted cell may hold line breaks
// and the marks of comments.
std::pair<std::size_t, std::size_t> ends_of_record(std::string_view text) {
  const std::size_t start = std::min(text.find_first_not_of(" \t"), text.size());
  const bool is_comment = text.substr(start, 1) == "#" || text.substr(start, 1) == "%";
  std::size_t n = start;
  for (; n < text.size() && text[n] != '\n'; ++n) {
    if (text[n] == ' ' && (text.substr(n, 3) == " # " || text.substr(n, 3) == " % ")) break;
    if (text[n] != '"' || is_comment) continue;
    if (const std::size_t close = closing_quote(text, n); close != none) n = close;
  }
  return {n, std::min(text.find('\n', n), text.size())};
}

}  // namespace

bool looks_like_text(std::string_view head) {
  const std::string text = plain_text(head);
  const auto is_control = [](unsigned char byte) { return byte < ' ' && byte != '\n' && byte != '\t' && byte != '\f'; };
  return std::none_of(text.begin(), text.end(), is_control) && text.find_first_of("\n\t ,;") != none &&
         text.find_first_of("0123456789") != none;
}

std::string plain_text(std::string_view bytes) {
  constexpr std::pair<std::string_view, std::string_view> spellings[] = {
      {"\r\r\n", "\n"}, {"\r\n", "\n"}, {"\r", "\n"},    {"\x1a", ""},  // line ends, and DOS's end of file
      {"\ufeff", ""},   {"\u200b", ""}, {"\u00a0", " "}, {"\u2212", "-"}};
  std::string text = to_narrow(std::string(bytes));
  for (const auto& [from, to] : spellings) text = replaced(text, from, to);
  return text;
}

std::vector<Line> lines_with_content(std::string_view text) {
  std::vector<Line> lines;
  for (std::size_t number = 1; !text.empty();) {
    const auto [content_end, end] = ends_of_record(text);
    const std::string_view whole = text.substr(0, end), kept = text.substr(0, content_end), line = trim(kept);
    const bool comment = line.find_first_of("#%") == 0 && !starts_with_spreadsheet_error(line);
    const std::string_view content = comment ? trim(trim(whole), "#% \t") : trim(kept, " ");
    if (!trim(line, " \t,;|\"").empty()) lines.push_back({number, content, comment});
    number += 1 + std::count(whole.begin(), whole.end(), '\n');
    text.remove_prefix(std::min(end + 1, text.size()));
  }
  return lines;
}

// Commas separate cells only if nothing else does, since they may be decimal.
char separator_of(std::string_view line) {
  for (const char separator : {';', '|'})
    if (line.find(separator) != none) return separator;
  const Cells words = cells_of(line, ' ');
  const auto bare = [](std::string_view word) { return word.front() != ',' && word.back() != ','; };
  const bool blanks_separate = words.size() > 1 && std::all_of(words.begin(), words.end(), bare);
  if (line.find(',') == none) return ' ';
  return blanks_separate && (numbers_among(words) == words.size() || line.find('\t') != none) ? ' ' : ',';
}

Cells cells_of(std::string_view line, char separator) {
  Cells cells;
  bool quoted = false;
  for (std::size_t start = 0, n = 0; n <= line.size(); ++n) {
    if (n < line.size()) {
      quoted = quoted != (line[n] == '"');
      if (quoted || (line[n] != separator && (separator != ' ' || line[n] != '\t'))) continue;
    }
    const std::string_view cell = trim(line.substr(start, n - start), " \t\"'");
    if (!cell.empty() || separator != ' ') cells.push_back(cell);
    start = n + 1;
  }
  while (!cells.empty() && cells.back().empty()) cells.pop_back();
  return cells;
}

std::optional<double> cell_value(std::string_view cell) {
  if (cell.find_first_of(",dD") == none) return parse_number(cell);
  return parse_number(replaced(replaced(lower_case(cell), ",", "."), "d", "e"));
}

std::size_t numbers_among(const Cells& cells) {
  return std::count_if(cells.begin(), cells.end(), [](std::string_view cell) { return cell_value(cell).has_value(); });
}

std::size_t filled_among(const Cells& cells) { return cells.size() - std::count(cells.begin(), cells.end(), ""); }

}  // namespace fpm::wave
