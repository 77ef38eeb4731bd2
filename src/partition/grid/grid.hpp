// A 2D grid, and how its unknowns are numbered in the matrix. x is the axis that runs fastest.
#pragma once

#include <algorithm>
#include <vector>

#include "support/compat.hpp"

namespace fpm {

// Component c of the node (x, y).
struct Unknown {
  int x, y, c;
};

// The nodes with x0 <= x < x1 and y0 <= y < y1. Inside a box, components run fastest, then x, then y.
struct Box {
  int x0, x1, y0, y1;

  int width() const { return x1 - x0; }
  int height() const { return y1 - y0; }
  int nodes() const { return width() * height(); }
  int node(int x, int y) const { return (y - y0) * width() + x - x0; }
  bool contains(int x, int y) const { return x0 <= x && x < x1 && y0 <= y && y < y1; }
  Box grown(int cells) const { return {x0 - cells, x1 + cells, y0 - cells, y1 + cells}; }
  Box within(const Box& other) const {
    return {std::max(x0, other.x0), std::min(x1, other.x1), std::max(y0, other.y0), std::min(y1, other.y1)};
  }
};

template <class Visit>
void for_each_node(const Box& box, const Visit& visit) {
  for (int y = box.y0; y < box.y1; ++y)
    for (int x = box.x0; x < box.x1; ++x) visit(x, y);
}

// The grid is cut into tiles that are numbered in turn, as a DMDA numbers the parts of its ranks.
// Natural ordering is a single tile. The matrix may end before the last line does; the unknowns left over are padding.
class Grid {
 public:
  enum class Fields { interleaved, consecutive };

  Grid(int nx, int ny, int components, Fields fields) : Grid({0, nx}, {0, ny}, components, fields) {}
  Grid(std::vector<int> x_cuts, std::vector<int> y_cuts, int components, Fields fields);

  int nx() const { return x_cuts_.back(); }
  int ny() const { return y_cuts_.back(); }
  int components() const { return components_; }
  Fields fields() const { return fields_; }
  Box box() const { return {0, nx(), 0, ny()}; }
  PetscInt64 unknowns() const { return PetscInt64{nx()} * ny() * components_; }

  // Rows from one node to the next in x, inside a tile.
  int node_stride() const { return fields_ == Fields::interleaved ? components_ : 1; }

  Box tile(int x, int y) const;
  PetscInt row(Unknown unknown) const;
  Unknown unknown(PetscInt row) const;

 private:
  std::vector<int> x_cuts_, y_cuts_;
  int components_;
  Fields fields_;
};

// The i for which cuts[i] <= position < cuts[i + 1].
inline int interval(const std::vector<int>& cuts, PetscInt position) {
  return static_cast<int>(std::upper_bound(cuts.begin() + 1, cuts.end() - 1, position) - cuts.begin()) - 1;
}

}  // namespace fpm
