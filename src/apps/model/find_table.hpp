// The one way from a file to a table of points, whatever the format.
#pragma once

#include <string>

#include "apps/model/error.hpp"
#include "apps/model/formats/text_table.hpp"

namespace fpm::wave {

// A text table; or a matrix, or lists such as x and z, among a file's arrays. `location` is PATH, PATH:NAME,
// PATH:COLUMNS or PATH:NAME:COLUMNS.
TextTable read_points(const std::string& location, Role role, const Warn& warn);

}  // namespace fpm::wave
