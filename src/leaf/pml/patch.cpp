#include "leaf/pml/patch.hpp"

#include "partition/grid/tiling.hpp"

namespace fpm {

Regions regions_of(const SparseRows& rows, const Grid& grid, const Stencil& stencil, const std::vector<Box>& boxes) {
  std::vector<RowSet> sets;
  RowSet reached;
  collectively(rows.comm(), [&] {
    for (const Box& box : boxes) {
      sets.push_back(rows_of(grid, box));
      for (const Span span : rows_of(grid, box.grown(stencil.radius()).within(grid.box()))) append(reached, span);
    }
  });
  return {rows, sets, reached};
}

void GridMatrix::read(int region, Patch& patch) const {
  patch.box = boxes[region];
  patch.components = grid.components();
  patch.values.reshape(stencil.width(), patch.box.nodes() * grid.components());
  std::fill_n(patch.values.data, patch.values.size(), Complex{});

  const Ghosts& ghosts = regions.ghosts();
  const auto index_of = [&](Unknown from, Unknown to) { return stencil.index(from.c, offset_between(grid, from, to)); };
  LineCache cache(grid);
  Complex* values = patch.values.data;
  const std::vector<Regions::Strip>& runs = regions.runs(region);
  for (const Regions::Strip& run : runs) {
    if (run.padding()) {
      for (int i = 0; i < run.length; ++i, values += stencil.width()) {
        const int c = static_cast<int>((values - patch.values.data) / stencil.width()) % patch.components;
        values[stencil.index(c, {0, 0, c})] = 1;
      }
      continue;
    }
    if (&run != &runs.back()) rows.prefetch_rows((&run)[1].first, (&run)[1].length, true);
    for (int local = run.first; local < run.first + run.length; ++local, values += stencil.width()) {
      const PetscInt row = ghosts.global(local);
      const Complex row_factor = scaling.row(local);
      int nth = 0;
      rows.for_each(local, [&](PetscInt column, Complex value) {
        if (value == 0.0) return;
        if (!scaling.columns.empty()) value *= scaling.columns[ghosts.local(column)];
        const int k = cache.lookup(nth++, row, column, index_of);  // first, so that the product is not spilled
        values[k] = times(row_factor, value);
      });
    }
  }
}

}  // namespace fpm
