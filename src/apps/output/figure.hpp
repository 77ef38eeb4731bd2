// An image with axes and colour bars, as a PNG.
#pragma once

#include <array>
#include <functional>
#include <string>
#include <vector>

namespace fpm::wave {

using Colour = std::array<double, 3>;  // from 0 to 255

// The values at the left and right, or at the top and bottom.
struct Scale {
  std::string label;
  double first, last;
};

struct ColourBar {
  Scale scale;
  std::function<Colour(double)> colour_of;
};

struct Figure {
  std::string title;
  int width, height;           // of the image
  std::vector<Colour> pixels;  // row by row
  Scale across, down;
  std::vector<ColourBar> bars;
};

void write_figure(const std::string& path, const Figure& figure);

}  // namespace fpm::wave
