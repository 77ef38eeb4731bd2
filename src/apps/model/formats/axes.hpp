// The names and coordinates that a file gives its two axes, whatever its format.
#pragma once

#include <optional>
#include <vector>

#include "apps/model/formats/formats.hpp"

namespace fpm::wave {

struct FileAxis {
  Label label;
  double first = 0, step = 0;  // in the label's unit. The step may be negative, and is 0 if it is unknown.
};

// Nothing unless there are two or more coordinates, evenly spaced to the precision that people print.
std::optional<FileAxis> regular_axis(const Label& label, const std::vector<double>& coordinates);

// `x` and `z` describe the raster's axes as they now are. Turns it until x runs right and z down, and sets the spacing
// and the origin. Returns whether the labels told the axes apart.
bool place_axes(FileArray& array, FileAxis x, FileAxis z);

}  // namespace fpm::wave
