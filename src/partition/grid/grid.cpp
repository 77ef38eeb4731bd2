#include "partition/grid/grid.hpp"

#include <utility>

namespace fpm {

Grid::Grid(std::vector<int> x_cuts, std::vector<int> y_cuts, int components, Fields fields)
    : x_cuts_(std::move(x_cuts)), y_cuts_(std::move(y_cuts)), components_(components), fields_(fields) {}

Box Grid::tile(int x, int y) const {
  const int i = interval(x_cuts_, x), j = interval(y_cuts_, y);
  return {x_cuts_[i], x_cuts_[i + 1], y_cuts_[j], y_cuts_[j + 1]};
}

PetscInt Grid::row(Unknown unknown) const {
  const Box part = tile(unknown.x, unknown.y);
  const PetscInt first = PetscInt{part.y0} * nx() + PetscInt{part.x0} * part.height();
  const PetscInt node = first + PetscInt{unknown.y - part.y0} * part.width() + unknown.x - part.x0;
  return fields_ == Fields::interleaved ? node * components_ + unknown.c : PetscInt{unknown.c} * nx() * ny() + node;
}

Unknown Grid::unknown(PetscInt row) const {
  PetscInt node = row, c = 0;
  if (components_ > 1) {
    const PetscInt nodes = PetscInt{nx()} * ny();
    node = fields_ == Fields::interleaved ? row / components_ : row % nodes;
    c = fields_ == Fields::interleaved ? row % components_ : row / nodes;
  }
  const int j = interval(y_cuts_, node / nx()), height = y_cuts_[j + 1] - y_cuts_[j];
  node -= PetscInt{y_cuts_[j]} * nx();
  const int i = interval(x_cuts_, node / height), width = x_cuts_[i + 1] - x_cuts_[i];
  node -= PetscInt{x_cuts_[i]} * height;
  return {x_cuts_[i] + static_cast<int>(node % width), y_cuts_[j] + static_cast<int>(node / width),
          static_cast<int>(c)};
}

}  // namespace fpm
