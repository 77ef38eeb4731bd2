// The one way from a file to a matrix with axes and units, whatever the format.
#pragma once

#include <optional>
#include <string>

#include "apps/model/formats/formats.hpp"
#include "apps/model/model.hpp"

namespace fpm::wave {

// x runs right and z down, as far as the file tells.
struct FileArray {
  const char* format = "";
  Raster raster;
  std::string unit = {};  // of the values, if the file says
  bool flat = false;      // the file is a plain list, which the user's shape has folded

  std::optional<Point> spacing = {}, origin = {};  // in metres, if the file says
  bool has_origin = false;                         // its first sample is not at (0, 0), in whatever unit
  bool steps_have_unit = false;
  bool in_feet = false;     // its lengths
  std::string remark = {};  // on the spacing: why the file's was not taken, or what was assumed
  std::string doubt = {};   // why the axes may be the other way round; the user must then decide

  // Done for the sake of the arrays beside it. -transpose and -flip ask for the same, and not for more.
  bool transposed = false, flipped = false;
};

// `location` is PATH, PATH:NAME, PATH:INDICES or PATH:NAME:INDICES.
FileArray read_array(const std::string& location, const ArrayHints& hints);

}  // namespace fpm::wave
