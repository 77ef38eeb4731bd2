#include "grid/patch.hpp"

namespace fpm {

void GridMatrix::read(int region, Patch& patch) const {
  patch.box = regions.box(region);
  patch.components = grid.components();
  patch.values.reshape(stencil.width(), patch.box.nodes() * grid.components());
  std::fill_n(patch.values.data, patch.values.size(), Complex{});

  const Ghosts& ghosts = regions.ghosts();
  const auto index_of = [&](Unknown from, Unknown to) { return stencil.index(from.c, offset_between(grid, from, to)); };
  LineCache cache(grid);
  Complex* values = patch.values.data;
  for (const Regions::Run& run : regions.runs(region))
    for (int local = run.first; local < run.first + run.length; ++local, values += stencil.width()) {
      const PetscInt row = ghosts.global(local);
      const Complex row_factor = scaling.row(local);
      int nth = 0;
      rows.for_each(local, [&](PetscInt column, Complex value) {
        if (value == 0.0) return;
        if (!scaling.columns.empty()) value *= scaling.columns[ghosts.local(column)];
        values[cache.lookup(nth++, row, column, index_of)] = times(row_factor, value);
      });
    }
}

}  // namespace fpm
