// What the elimination of one front leaves: A = Z0 S Z1' on its pivots, and an update for its parent.
//
// Side 0 of a front is its lower triangle, and side 1 that of its transpose. A symmetric front has only the first.
//
// A pivot d that is too small is raised to d + r. An extra unknown makes up for that exactly: its only coupling is
// sqrt|r|, to that pivot, and its diagonal is the sign of r. It is eliminated in the parent, or raised there in turn.
// So pivots are put off without any tile changing its shape.
#pragma once

#include "fronts/plan/front.hpp"
#include "tiled/packed.hpp"

namespace fpm {

struct FrontFactors {
  int sides = 1;
  bool real = false;
  int taken = 0, passed = 0;       // extra unknowns from the children, and for the parent
  std::vector<std::int8_t> signs;  // of the pivots; empty if all are positive

  // Z, with N in place of its diagonal tiles. Rows that other ranks hold are empty.
  std::vector<PackedTile> tiles;

  // On the heap.
  std::size_t bytes() const {
    std::size_t total = bytes_of(signs, tiles);
    for (const PackedTile& tile : tiles) total += tile.is_stored() ? 0 : tile.bytes();
    return total;
  }
};

// The tiles of a front with its extra unknowns. Those that it takes end the last tile of pivots, and those that it
// passes on are a tile of their own at the end.
class Shape {
 public:
  Shape(const Front& front, const FrontFactors& factors) : front_(front), factors_(factors) {}

  int pivot_tiles() const { return front_.pivot_tiles; }
  int tiles() const { return front_.tiles() + (factors_.passed > 0 ? 1 : 0); }
  int start(int tile) const {
    if (tile > front_.tiles()) return start(tile - 1) + factors_.passed;
    return front_.cuts[tile] + (tile < front_.pivot_tiles ? 0 : factors_.taken);
  }
  int size(int tile) const { return start(tile + 1) - start(tile); }
  int pivots() const { return front_.pivots() + factors_.taken; }
  int unknowns() const { return start(front_.tiles() + 1); }

  // The place of one of the front's planned unknowns.
  int shifted(int place) const { return place < front_.pivots() ? place : place + factors_.taken; }

  // The index of a tile of Z. For a symmetric front both sides are the same.
  int index(int side, int row, int column) const {
    const int across = front_.pivot_tiles, above = std::min(row, across);
    return (above * (above + 1) / 2 + (row - above) * across + column) * factors_.sides + side % factors_.sides;
  }

 private:
  const Front& front_;
  const FrontFactors& factors_;
};

// An entry in the lower triangle of a side.
struct FrontEntry {
  int row, column, side;
  Complex value;
};

struct Update {
  bool real = true;

  // The tiles of the boundary that this rank holds.
  std::vector<PackedTile> tiles;
  static int index(int sides, int side, int row, int column) { return (row * (row + 1) / 2 + column) * sides + side; }

  // The rows of the extra unknowns, which follow the boundary. They are with the first rank of the team.
  int extras = 0;
  std::vector<FrontEntry> extra_entries;
};

}  // namespace fpm
