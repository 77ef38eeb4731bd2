#include "leaf/pml/stretch.hpp"

#include <cmath>

namespace fpm {

NinePoint nine_point(const Stencil& stencil, const Patch& patch, int x, int y) {
  NinePoint row{};
  const Complex* values = patch.values.column(patch.box.node(x, y));
  for (const Offset& offset : stencil.offsets(0)) row[1 + offset.dy][1 + offset.dx] = *values++;
  return row;
}

double typical_wavenumber(const Stencil& stencil, const Patch& patch, const Box& box) {
  std::vector<double> squares;
  for (int y = box.y0; y < box.y1; ++y)
    for (int x = box.x0; x < box.x1; ++x) {
      // For h^2 (Laplacian + k^2), the entries sum to (k h)^2, and to 4 when weighted by their squared distance.
      const NinePoint row = nine_point(stencil, patch, x, y);
      Complex mass = 0, moment = 0;
      for (int dy = -1; dy <= 1; ++dy)
        for (int dx = -1; dx <= 1; ++dx) {
          mass += row[1 + dy][1 + dx];
          moment += row[1 + dy][1 + dx] * static_cast<double>(dx * dx + dy * dy);
        }
      if (moment != 0.0) squares.push_back(4 * std::abs(mass) / std::abs(moment));
    }
  if (squares.empty()) return 1;
  const auto median = squares.begin() + length(squares) / 2;
  std::nth_element(squares.begin(), median, squares.end());
  return std::clamp(std::sqrt(*median), 0.1, 1.5);
}

NinePoint stretched(const NinePoint& row, int x, int y, const Stretch& along_x, const Stretch& along_y) {
  // A stretch s shrinks the difference to a neighbour: u(d) becomes u(0) + (u(d) - u(0)) / (s(0) s(d / 2)).
  const Complex sx = along_x.at(x), sy = along_y.at(y);
  NinePoint result{};
  for (int dy = -1; dy <= 1; ++dy)
    for (int dx = -1; dx <= 1; ++dx) {
      const Complex value = row[1 + dy][1 + dx];
      if (value == 0.0) continue;
      const Complex far_x = dx == 0 ? sx : 1.0 / along_x.at(x + 0.5 * dx);
      const Complex far_y = dy == 0 ? sy : 1.0 / along_y.at(y + 0.5 * dy);
      result[1 + dy][1 + dx] += value * far_x * far_y;
      result[1][1 + dx] += value * far_x * (sy - far_y);
      result[1 + dy][1] += value * (sx - far_x) * far_y;
      result[1][1] += value * (sx - far_x) * (sy - far_y);
    }
  return result;
}

}  // namespace fpm
