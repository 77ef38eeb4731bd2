#include "apps/model/labels.hpp"

#include <algorithm>
#include <cmath>

#include "apps/model/numbers.hpp"

namespace fpm::wave {
namespace {

constexpr std::size_t none = std::string_view::npos;

constexpr std::pair<std::string_view, Unit> simple_units[] = {
    {"m meter meters metre metres", {1, 1, 0}},
    {"km kilometer kilometers kilometre kilometres", {1e3, 1, 0}},
    {"dm", {0.1, 1, 0}},
    {"cm centimeter centimeters centimetre centimetres", {1e-2, 1, 0}},
    {"mm millimeter millimeters millimetre millimetres", {1e-3, 1, 0}},
    {"um micron microns micrometer micrometers micrometre micrometres", {1e-6, 1, 0}},
    {"nm", {1e-9, 1, 0}},
    {"ft feet foot", {0.3048, 1, 0}},
    {"usft ftus", {1200.0 / 3937, 1, 0}},
    {"kft", {304.8, 1, 0}},
    {"in inch inches", {0.0254, 1, 0}},
    {"yd yard yards", {0.9144, 1, 0}},
    {"mi mile miles", {1609.344, 1, 0}},
    {"s sec second seconds", {1, 0, 1}},
    {"ms msec millisecond milliseconds", {1e-3, 0, 1}},
    {"us usec microsecond microseconds", {1e-6, 0, 1}},
    {"ns nsec nanosecond nanoseconds", {1e-9, 0, 1}},
    {"mps", {1, 1, -1}},
    {"kms kmps", {1e3, 1, -1}},
    {"fps fts ftps", {0.3048, 1, -1}}};

// The first that a name's words match counts: "depth_y" is a depth.
constexpr std::pair<std::string_view, Meaning> meanings[] = {
    {"elevation elev altitude alt height up", Meaning::elevation},
    {"depth depths tvd tiefe profondeur profundidad", Meaning::depth},
    {"x distance dist offset easting lateral horizontal", Meaning::x},
    {"z vertical", Meaning::depth},
    {"y northing", Meaning::y},
    {"phase phases", Meaning::phase},
    {"delay delays lag tshift tau onset", Meaning::delay},
    {"t time twt", Meaning::time},
    {"q qp quality", Meaning::quality},
    {"rho density dens rhob", Meaning::density},
    {"real re", Meaning::real},
    {"imag im imaginary", Meaning::imaginary},
    {"amplitude amplitudes amp ampl strength", Meaning::amplitude},
    {"weight weights w wt wgt apod apodization apodisation gain polarity", Meaning::weight},
    {"vs shear", Meaning::unknown},
    {"vp v c vel velocity velocities speed speeds sos slowness", Meaning::speed}};

// They may be joined to a coordinate's name, as in sx, zrec or SourceDepth.
constexpr std::string_view owners = "s g r src rec rcv source receiver shot group cdp pos coord";

bool is_letter(char letter) { return letter >= 'a' && letter <= 'z'; }

// In lower case, with the micro sign and the superscripts of UTF-8 and Latin-1 spelt out.
std::string plain(std::string_view text) {
  constexpr std::pair<std::string_view, std::string_view> spellings[] = {
      {"\u00b5", "u"}, {"\u03bc", "u"}, {"\xb5", "u"},  {"\u00b2", "2"},
      {"\xb2", "2"},   {"\u207b", "-"}, {"\u00b9", "1"}};
  std::string result = lower_case(text);
  for (const auto& [from, to] : spellings) result = replaced(result, from, to);
  return result;
}

std::vector<std::string_view> words_of(std::string_view text) {
  std::vector<std::string_view> words;
  for (std::size_t start = 0, n = 0; n <= text.size(); ++n) {
    if (n < text.size() && is_letter(text[n])) continue;
    if (n > start) words.push_back(text.substr(start, n - start));
    start = n + 1;
  }
  return words;
}

std::optional<Unit> simple_unit(std::string_view word) {
  for (const auto& [names, unit] : simple_units)
    if (is_among(word, names)) return unit;
  return std::nullopt;
}

// The power written after a word: 2, ^2, -1, ^-1 or **-1.
int power_in(std::string_view after) {
  after = after.substr(std::min(after.find_first_not_of("^*{"), after.size()));
  const double power = parse_number(after.substr(0, after.find_first_not_of("-0123456789"))).value_or(1);
  return static_cast<int>(std::clamp(power, -9.0, 9.0));
}

bool names(std::string_view word, std::string_view list, bool may_have_owner) {
  if (is_among(word, list)) return true;
  for (std::size_t cut = 1; may_have_owner && cut < word.size(); ++cut) {
    const std::string_view head = word.substr(0, cut), tail = word.substr(cut);
    if ((is_among(head, owners) && is_among(tail, list)) || (is_among(head, list) && is_among(tail, owners)))
      return true;
  }
  return false;
}

Meaning meaning_of(std::string_view name) {
  const std::vector<std::string_view> words = words_of(name);
  for (const auto& [list, meaning] : meanings)
    for (const std::string_view word : words)
      if (names(word, list, is_coordinate(meaning))) return meaning;
  return Meaning::unknown;
}

// Where an unbracketed unit starts, as in "x_km" or "depth in feet". In "x_s", s is the source.
std::size_t start_of_unit(std::string_view text) {
  const std::vector<std::string_view> words = words_of(text);
  for (std::size_t n = 1; n < words.size(); ++n) {
    const bool last = n + 1 == words.size();
    const Meaning before =
        last && words[n] == "s" ? meaning_of(text.substr(0, words[n].data() - text.data())) : Meaning::unknown;
    if (before == Meaning::delay) return words[n].data() - text.data();
    if ((words[n] == "in" && !last) || (words[n] == "s" && (last || !simple_unit(words[n + 1])))) continue;
    if (simple_unit(words[n]) || is_among(words[n], "deg degrees rad radians")) return words[n].data() - text.data();
  }
  for (const std::string_view unit : {"km", "ft", "mm", "cm", "m"}) {  // as in "DepthKm"
    const std::size_t start = text.size() - std::min(unit.size(), text.size());
    if (text.substr(start) == unit && meaning_of(text) == Meaning::unknown &&
        is_coordinate(meaning_of(text.substr(0, start))))
      return start;
  }
  return none;
}

}  // namespace

std::optional<Unit> parse_unit(std::string_view text) {
  const std::string spelt = plain(trim(text, " \t([])"));
  std::vector<std::string_view> words = words_of(spelt);
  if (words.empty() || !is_letter(spelt.front())) return std::nullopt;
  if (words.size() > 1 && words[0] == "in" && parse_unit(words[1]).value_or(Unit{}).length != 0)
    words.erase(words.begin());
  words.erase(std::remove(words.begin(), words.end(), "per"), words.end());
  std::optional<Unit> unit;
  for (std::size_t n = 0; n < std::min<std::size_t>(words.size(), 2); ++n) {
    const std::optional<Unit> part = simple_unit(words[n]);
    if (!part && n > 0 && spelt.find('/') != none) return std::nullopt;
    if (!part) break;
    const int written = power_in(std::string_view(spelt).substr(words[n].data() + words[n].size() - spelt.data()));
    const int power = n == 0 ? written : -std::abs(written);  // the second divides, however that is written
    const Unit before = unit.value_or(Unit{});
    unit = {before.factor * std::pow(part->factor, power), before.length + power * part->length,
            before.time + power * part->time};
  }
  return unit;
}

bool is_in_feet(std::string_view unit) { return std::abs(parse_unit(unit).value_or(Unit{}).factor - 0.3048) < 1e-5; }

std::optional<Role> role_in(std::string_view path) {
  const std::string spelt = plain(path);
  const std::vector<std::string_view> words = words_of(spelt);
  for (auto word = words.rbegin(); word != words.rend(); ++word) {
    const auto has = [&](std::string_view stem) { return word->find(stem) != none; };
    if (has("src") || has("source") || has("shot") || is_among(*word, "sx sy sz xs ys zs")) return Role::source;
    if (has("receiver") || has("rcv") || has("sensor") || has("phone") ||
        is_among(*word, "rec recs recx recz xrec zrec recpos rx ry rz xr yr zr gx gy gz"))
      return Role::receiver;
  }
  return std::nullopt;
}

std::vector<std::string> units_mentioned(std::string_view text) {
  const std::string spelt = plain(text);
  std::vector<std::string> units;
  for (std::size_t start = 0, end = 0; (start = spelt.find_first_not_of(" \t\n,;:=()[]\"_", end)) != none;) {
    end = spelt.find_first_of(" \t\n,;:=()[]\"_", start);
    const std::string word = spelt.substr(start, end - start);
    const std::size_t before = start == 0 ? none : spelt.find_last_not_of(' ', start - 1);
    const bool of_a_figure = before != none && spelt[before] >= '0' && spelt[before] <= '9';
    if (!of_a_figure && word != "in" && parse_unit(word)) units.push_back(word);
  }
  return units;
}

Label parse_label(std::string_view text) {
  const std::string spelt = plain(trim(text));
  const std::size_t bracket = spelt.find_first_of("(["), start = bracket != none ? bracket : start_of_unit(spelt);
  Label label{std::string(trim(text)), std::string(trim(spelt.substr(0, start), " _/,\n")), "", Meaning::unknown};
  if (start != none) label.unit = trim(spelt.substr(start), " ([])");
  label.meaning = meaning_of(label.name);
  if (label.meaning == Meaning::depth && meaning_of(label.unit) == Meaning::elevation)  // as in "z (m, up)"
    label.meaning = Meaning::elevation;
  return label;
}

}  // namespace fpm::wave
