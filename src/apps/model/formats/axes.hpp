// The name and the coordinates that a file gives an axis, whatever its format.
#pragma once

#include <optional>
#include <vector>

#include "apps/model/labels.hpp"

namespace fpm::wave {

struct FileAxis {
  Label label = {};
  double first = 0, step = 0;  // in the label's unit. The step may be negative, and is 0 if it is unknown.
};

// Nothing unless there are two or more coordinates, evenly spaced to the precision that people print.
std::optional<FileAxis> regular_axis(const Label& label, const std::vector<double>& coordinates);

// Of the axis's unit. Nothing if that is in doubt, or is no length.
std::optional<double> metres_per_unit(const FileAxis& axis, const FileAxis& other);

}  // namespace fpm::wave
