// Sparse matrices between boxes of a grid, for five- and nine-point stencils.
#pragma once

#include "matrix/local_solver.hpp"
#include "pml/stretch.hpp"

namespace fpm {

// The row of each node of `rows` is row_at(x, y), without its couplings to nodes outside `columns`.
template <class RowAt>
Handle<Mat> box_matrix(const Box& rows, const Box& columns, const RowAt& row_at) {
  RowBuilder builder;
  for_each_node(rows, [&](int x, int y) {
    const Box reached = Box{x - 1, x + 2, y - 1, y + 2}.within(columns);
    if (reached.width() > 0 && reached.height() > 0) {
      const NinePoint row = row_at(x, y);
      for_each_node(reached, [&](int i, int j) { builder.add(columns.node(i, j), row[1 + j - y][1 + i - x]); });
    }
    builder.end_row();
  });
  return builder.assemble(columns.nodes());
}

}  // namespace fpm
