// Sparse matrices between boxes of a grid, for five- and nine-point stencils.
#pragma once

#include "leaf/pml/stretch.hpp"
#include "sparse/local_solver.hpp"

namespace fpm {

// Adds the couplings of node (x, y) to the nodes of a box, whose columns start at `first_column`.
inline void add_couplings(RowBuilder& builder, const NinePoint& row, int x, int y, const Box& box,
                          int first_column = 0) {
  for_each_node(Box{x - 1, x + 2, y - 1, y + 2}.within(box),
                [&](int i, int j) { builder.add(first_column + box.node(i, j), row[1 + j - y][1 + i - x]); });
}

// The row of each node of `rows` is row_at(x, y), without its couplings to nodes outside `columns`.
template <class RowAt>
RowBuilder box_matrix(const Box& rows, const Box& columns, const RowAt& row_at) {
  RowBuilder builder;
  for_each_node(rows, [&](int x, int y) {
    add_couplings(builder, row_at(x, y), x, y, columns);
    builder.end_row();
  });
  return builder;
}

}  // namespace fpm
