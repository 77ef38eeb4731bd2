// The axes of an array: from its format, or else from the numbers that are stored beside it.
#pragma once

#include <string>
#include <vector>

#include "apps/model/formats/archive.hpp"

namespace fpm::wave {

struct Geometry {
  std::vector<FileAxis> axes;  // of the array's long axes
  bool has_own_names = false, has_own_steps = false;
  std::string remark = {}, doubt = {};  // as in a FileArray
};

Geometry find_geometry(const Archive& archive, const Entry& array);

}  // namespace fpm::wave
