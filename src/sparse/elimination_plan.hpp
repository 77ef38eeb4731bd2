// The order and the storage for eliminating the interior of a small sparse matrix onto its ring.
#pragma once

#include <vector>

#include "sparse/bit_graph.hpp"

namespace fpm {

// The pattern is symmetric, and the plan describes its lower triangle. Unknowns are renumbered into positions: the
// interior in order of elimination, then the ring. Entries lie in one array: the panels, then the ring's triangle.
struct EliminationPlan {
  static constexpr int widest_panel = 8;

  // Consecutive pivots that share their pattern, stored as a row-major block with the pivots' own rows on top.
  struct Panel {
    int first, width, height;
    int entries, rows;  // where it starts in each array
    int inner_height;   // without the last rows, which are on the ring
  };

  // An entry of the matrix itself, in a row of the ring and a column of the interior.
  struct Coupling {
    int row, column, entry;
  };

  // Of a panel's later rows i >= j, the product updates entry targets[first + i] + shift, with these two from row j.
  // Columns that lie in one panel, or on the ring, share their targets.
  struct Update {
    int first, shift;
  };

  // `ring` lists the unknowns to keep, in the order that they get.
  EliminationPlan(BitGraph graph, const std::vector<int>& ring);

  int size() const { return static_cast<int>(positions.size()); }
  int ring_size() const { return size() - interior; }
  static int triangle(int n) { return n * (n + 1) / 2; }

  // Where the entry in the row and the column with these positions lies; row >= column.
  int entry(int row, int column) const;

  std::size_t bytes() const { return bytes_of(positions, panels, rows, updates, targets, couplings, panel_of_); }

  int interior = 0;
  int panel_entries = 0;
  double interior_products = 0;  // multiplications in eliminating one triangle
  std::vector<int> positions;    // by unknown
  std::vector<Panel> panels;
  std::vector<int> rows;        // the position of each row of each panel
  std::vector<Update> updates;  // like `rows`
  std::vector<int> targets;
  std::vector<Coupling> couplings;

 private:
  void add_panel(int first, int width, const std::vector<int>& later_rows);
  void add_updates(const Panel& panel);

  std::vector<int> panel_of_;  // by position
};

}  // namespace fpm
