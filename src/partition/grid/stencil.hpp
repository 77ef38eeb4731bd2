// The couplings of a matrix as offsets on its grid.
#pragma once

#include <optional>
#include <vector>

#include "matrix/sparse_rows.hpp"
#include "partition/grid/grid.hpp"

namespace fpm {

// A pattern that reaches further than this many nodes is not taken for a stencil.
constexpr int max_radius = 8;

// From an unknown to component c of the node (dx, dy) away.
struct Offset {
  int dx, dy, c;
};

// The shortest way from one unknown to another, which may wrap around the grid.
Offset offset_between(const Grid& grid, Unknown from, Unknown to);

// The union of the offsets of all nonzero entries, with their reverses and the diagonal.
class Stencil {
 public:
  // Collective. Throws if a coupling reaches further than max_radius.
  Stencil(const Grid& grid, const SparseRows& rows);

  const std::vector<Offset>& offsets(int component) const { return offsets_[component]; }
  int width() const { return width_; }  // the most offsets that a component has
  int radius() const { return radius_; }
  bool periodic_x() const { return periodic_x_; }
  bool periodic_y() const { return periodic_y_; }

  // Scalar, with five or nine points.
  bool compact() const { return offsets_.size() == 1 && radius_ <= 1; }

  // The position of an offset in offsets(component), or -1.
  int index(int component, Offset offset) const;

  // Where an offset leads, unless that is outside the grid.
  std::optional<Unknown> neighbour(Unknown from, Offset offset) const {
    int x = from.x + offset.dx, y = from.y + offset.dy;
    if (periodic_x_) x += x < 0 ? nx_ : x >= nx_ ? -nx_ : 0;
    if (periodic_y_) y += y < 0 ? ny_ : y >= ny_ ? -ny_ : 0;
    if (x < 0 || x >= nx_ || y < 0 || y >= ny_) return std::nullopt;
    return Unknown{x, y, offset.c};
  }

  bool operator==(const Stencil& other) const {
    return indices_ == other.indices_ && periodic_x_ == other.periodic_x_ && periodic_y_ == other.periodic_y_;
  }

 private:
  int code(int component, Offset offset) const;
  void mark_own_offsets(const Grid& grid, const SparseRows& rows, std::vector<int>& marks) const;

  int nx_, ny_;
  std::vector<std::vector<Offset>> offsets_;
  std::vector<int> indices_;  // by code
  int width_ = 0, radius_ = 0;
  bool periodic_x_ = false, periodic_y_ = false;
};

// Along a grid line, each row repeats the offsets of the one before. This remembers what was worked out for the
// entries of one row, so that the following rows need no divisions.
class LineCache {
 public:
  explicit LineCache(const Grid& grid) : grid_(grid), stride_(grid.node_stride()) {}

  // decode(from, to) for the entry (row, column), the nth of its row. It may depend on the offset and components only.
  template <class Decode>
  int lookup(int nth, PetscInt row, PetscInt column, Decode&& decode) {
    const std::size_t place = stride_ == 1 ? nth : nth * stride_ + row % stride_;
    if (place >= known_.size()) known_.resize(place + 1);
    Known& known = known_[place];
    if (column - row != known.distance || row < known.first_row || row >= known.end_row) {
      const Unknown from = grid_.unknown(row), to = grid_.unknown(column);
      const int steps = std::min(grid_.tile(from.x, from.y).x1 - from.x, grid_.tile(to.x, to.y).x1 - to.x);
      known = {column - row, row, row + (steps - 1) * stride_ + 1, decode(from, to)};
    }
    return known.value;
  }

 private:
  struct Known {
    PetscInt distance = 0, first_row = 0, end_row = 0;
    int value = 0;
  };
  const Grid& grid_;
  int stride_;
  std::vector<Known> known_;
};

}  // namespace fpm
