#include "apps/model/numbers.hpp"

#include <algorithm>
#include <charconv>
#include <cmath>
#include <sstream>

namespace fpm::wave {

std::string_view trim(std::string_view text, std::string_view characters) {
  const std::size_t first = text.find_first_not_of(characters);
  if (first == std::string_view::npos) return text.substr(0, 0);
  return text.substr(first, text.find_last_not_of(characters) - first + 1);
}

std::string lower_case(std::string_view text) {
  std::string lower(text);
  for (char& letter : lower)
    if (letter >= 'A' && letter <= 'Z') letter += 'a' - 'A';
  return lower;
}

std::string replaced(std::string_view text, std::string_view from, std::string_view to) {
  std::string result;
  for (std::size_t at = 0; (at = text.find(from)) != std::string_view::npos; text.remove_prefix(at + from.size()))
    result.append(text.substr(0, at)).append(to);
  return result.append(text);
}

std::vector<std::string_view> split(std::string_view text, char separator) {
  std::vector<std::string_view> pieces;
  for (std::size_t end = 0; (end = text.find(separator)) != std::string_view::npos; text.remove_prefix(end + 1))
    pieces.push_back(text.substr(0, end));
  pieces.push_back(text);
  return pieces;
}

std::string join(const std::vector<std::string>& pieces, const char* separator) {
  std::string joined;
  for (std::size_t n = 0; n < pieces.size(); ++n) joined.append(n == 0 ? "" : separator).append(pieces[n]);
  return joined;
}

bool is_among(std::string_view word, std::string_view list) {
  const std::vector<std::string_view> words = split(list, ' ');
  return std::find(words.begin(), words.end(), word) != words.end();
}

std::string range_in_words(const std::vector<double>& values) {
  if (values.empty()) return "nothing";
  const auto [least, most] = std::minmax_element(values.begin(), values.end());
  std::ostringstream words;
  words << *least;
  if (*most != *least) words << " to " << *most;
  return words.str();
}

std::optional<double> parse_number(std::string_view text) {
  text = trim(text);
  if (!text.empty() && text.front() == '+') text.remove_prefix(1);
  double value = 0;
  const char* end = text.data() + text.size();
  const auto [stop, error] = std::from_chars(text.data(), end, value);
  if (error != std::errc() || stop != end) return std::nullopt;
  return value;
}

std::optional<std::vector<double>> parse_numbers(std::string_view text) {
  std::vector<double> values;
  for (const std::string_view piece : split(text, ',')) {
    const std::optional<double> value = parse_number(piece);
    if (!value || !std::isfinite(*value)) return std::nullopt;
    values.push_back(*value);
  }
  return values;
}

std::optional<std::vector<double>> parse_range(std::string_view text) {
  std::vector<double> parts;
  for (const std::string_view part : split(text, ':')) parts.push_back(parse_number(part).value_or(NAN));
  if (parts.size() == 1 && std::isfinite(parts[0])) return parts;
  const double steps = parts.size() == 3 && std::isfinite(parts[2]) ? (parts[1] - parts[0]) / parts[2] : NAN;
  if (!(steps >= 0 && steps < 1e6)) return std::nullopt;
  std::vector<double> range(static_cast<std::size_t>(steps + 1e-9) + 1);
  for (std::size_t n = 0; n < range.size(); ++n) range[n] = parts[0] + n * parts[2];
  return range;
}

}  // namespace fpm::wave
