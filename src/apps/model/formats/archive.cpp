#include "apps/model/formats/archive.hpp"

#include <algorithm>
#include <functional>
#include <numeric>

#include "apps/model/error.hpp"
#include "apps/model/numbers.hpp"

namespace fpm::wave {
namespace {

std::string_view parent_of(std::string_view path) { return path.substr(0, path.rfind('/')); }

// The unit of this kind that a text such as "ft/s", "m, km/s" or "imperial" gives.
std::string unit_in(const std::string& text, bool (Unit::*kind)() const) {
  const bool is_imperial = text == "imperial" || text == "english";
  std::vector<std::string> units = units_mentioned(is_imperial ? "ft ft/s" : text);
  const std::optional<Unit> whole = parse_unit(text);
  if (whole && text.find_first_of(",;") == std::string::npos) units = {text};
  for (const std::string& unit : units)
    if ((parse_unit(unit).value_or(Unit{}).*kind)()) return unit;
  return "";
}

}  // namespace

Sizes Entry::long_axes() const {
  Sizes kept(shape.size());
  std::iota(kept.begin(), kept.end(), 0);
  for (std::size_t n = shape.size(); n-- > 0 && kept.size() > 2;)
    if (shape[n] == 1) kept.erase(kept.begin() + static_cast<std::ptrdiff_t>(n));
  return kept;
}

Sizes Entry::lengths() const {
  Sizes sizes = long_axes();
  for (std::size_t& size : sizes) size = shape[size];
  return sizes;
}

bool Entry::is_matrix_or_more() const {
  const Sizes sizes = lengths();
  return read && !is_attribute && sizes.size() >= 2 && *std::min_element(sizes.begin(), sizes.end()) > 1;
}

std::size_t Entry::list_length() const {
  if (!read || std::count_if(shape.begin(), shape.end(), [](std::size_t size) { return size != 1; }) > 1) return 0;
  return std::accumulate(shape.begin(), shape.end(), std::size_t{1}, std::multiplies<>());
}

Label Entry::label() const { return parse_label(path.substr(path.rfind('/') + 1)); }

bool Entry::lies_in(std::string_view group) const {
  return path.size() > group.size() && path.compare(0, group.size(), group) == 0 && path[group.size()] == '/';
}

const Entry* Archive::beside(const Entry& array, const std::function<bool(const Entry&)>& test) const {
  const auto is_taken = [&](std::string_view group) {
    return std::any_of(entries.begin(), entries.end(), [&](const Entry& other) {
      return other.path == group || (other.lies_in(group) && other.is_matrix_or_more());
    });
  };
  for (std::string_view group = array.path;; group = parent_of(group)) {
    for (const bool directly : {true, false}) {
      for (const Entry& entry : entries) {
        if (&entry == &array || !entry.lies_in(group) || !test(entry)) continue;
        if (parent_of(entry.path) == group ? directly : !directly && !is_taken(parent_of(entry.path))) return &entry;
      }
    }
    if (group.empty()) return nullptr;
  }
}

std::string Archive::unit_of(const Entry& entry, bool (Unit::*kind)() const) const {
  if (!entry.unit.empty()) return entry.unit;
  for (const char* name : {"/units", "/unit"})
    for (const Entry& other : entries)
      if (!other.text.empty() && lower_case(other.path) == lower_case(entry.path) + name) return other.text;
  if (!unit_in(entry.label().unit, kind).empty()) return entry.label().unit;
  const Entry* note =
      beside(entry, [&](const Entry& other) { return names_unit(other) && !unit_in(other.text, kind).empty(); });
  return note != nullptr ? unit_in(note->text, kind) : "";
}

std::string Archive::unread() const {
  for (const Entry& entry : entries)
    if (!entry.unread_kind.empty())
      return concat(" Its ", entry.name, " is ", entry.unread_kind, ", which is not read.");
  return "";
}

bool names_unit(const Entry& entry) { return !entry.read && entry.label().name.find("unit") != std::string::npos; }

std::string narrow_text(std::string_view bytes) {
  return lower_case(trim(replaced(bytes, std::string_view("\0", 1), "")));
}

std::string path_for(const Archive& archive, std::string_view name) {
  const std::string literal = concat("/", trim(name, "/"));
  const auto has_it = [&](const Entry& entry) { return entry.path == literal || entry.lies_in(literal); };
  return std::any_of(archive.entries.begin(), archive.entries.end(), has_it) ? literal : replaced(literal, ".", "/");
}

Sizes dense_steps(const Sizes& shape, bool first_axis_fastest, std::size_t size) {
  Sizes steps(shape.size());
  for (std::size_t n = 0; n < shape.size(); ++n) {
    const std::size_t axis = first_axis_fastest ? n : shape.size() - 1 - n;
    steps[axis] = size;
    size *= shape[axis];
  }
  return steps;
}

std::vector<double> read_box(std::string_view bytes, SampleType type, const Sizes& steps, const Box& box) {
  std::string picked;
  for_each_offset(box, steps, [&](std::size_t offset) { picked += bytes.substr(offset, type.bytes); });
  return decode_samples(picked, type);
}

Entry entry_of(Sizes shape, std::vector<double> values) {
  Entry entry;
  entry.first_axis_fastest = true;
  entry.read = [steps = dense_steps(shape, true), all = std::move(values)](const Box& box) {
    std::vector<double> part;
    for_each_offset(box, steps, [&](std::size_t offset) { part.push_back(all[offset]); });
    return part;
  };
  entry.shape = std::move(shape);
  return entry;
}

std::string shape_in_words(const Sizes& shape) {
  std::string words;
  for (const std::size_t size : shape) words += concat(words.empty() ? "" : ", ", size);
  return "(" + words + ")";
}

}  // namespace fpm::wave
