// What the name of a column or an axis says: "Depth (ft)", "src_x", "vp_km_s".
#pragma once

#include <optional>
#include <string>
#include <string_view>
#include <vector>

namespace fpm::wave {

// factor * metre^length * second^time
struct Unit {
  double factor = 1;
  int length = 0, time = 0;

  bool is_length() const { return length == 1 && time == 0; }
  bool is_time() const { return length == 0 && time == 1; }
  bool gives_speed() const { return length != 0 && length == -time; }  // as a slowness or its square also does
};

// "feet", "km/s", "m s-1", "s^2/km^2". Words after the unit are ignored, as in "m below the surface".
std::optional<Unit> parse_unit(std::string_view text);

// Whether a length or a speed is in feet of either kind.
bool is_in_feet(std::string_view unit);

// The units that free text mentions, other than those of a figure such as "5 km".
std::vector<std::string> units_mentioned(std::string_view text);

enum class Meaning {
  unknown,
  x,
  y,
  depth,
  elevation,
  time,
  speed,
  quality,
  density,
  amplitude,
  weight,
  delay,
  phase,
  real,
  imaginary
};

struct Label {
  std::string text;  // as written
  std::string name;  // in lower case, without the unit
  std::string unit;  // in lower case; empty if none is given
  Meaning meaning = Meaning::unknown;
};

Label parse_label(std::string_view text);

inline bool is_coordinate(Meaning meaning) { return meaning >= Meaning::x && meaning <= Meaning::elevation; }

enum class Role { source, receiver };

// Whose an array is, if its path tells: "/shots/x", "/rec_pos", "/sx".
std::optional<Role> role_in(std::string_view path);

}  // namespace fpm::wave
