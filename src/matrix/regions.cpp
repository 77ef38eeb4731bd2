#include "matrix/regions.hpp"

namespace fpm {
namespace {

// Calls visit(first row, count) for stretches of consecutive matrix rows that cover a box in its own order.
template <class Visit>
void for_each_stretch(const Grid& grid, const Box& box, Visit&& visit) {
  for (int y = box.y0; y < box.y1; ++y)
    for (int x = box.x0; x < box.x1;) {
      if (grid.node_stride() == grid.components()) {
        const int end = std::min(box.x1, grid.tile(x, y).x1);
        visit(grid.row({x, y, 0}), (end - x) * grid.components());
        x = end;
      } else {
        for (int c = 0; c < grid.components(); ++c) visit(grid.row({x, y, c}), 1);
        ++x;
      }
    }
}

std::vector<PetscInt> foreign_rows(const Grid& grid, const Stencil& stencil, const SparseRows& rows,
                                   const std::vector<Box>& boxes) {
  std::vector<PetscInt> foreign;
  collectively(rows.comm(), [&] {
    if (rows.own() == rows.global_size()) return;
    foreign = rows.foreign_columns();
    const PetscInt own_end = rows.first() + rows.own();
    const auto add = [&](PetscInt first, int count) {
      for (PetscInt row = first; row < std::min(first + count, rows.first()); ++row) foreign.push_back(row);
      for (PetscInt row = std::max(first, own_end); row < std::min(first + count, rows.global_size()); ++row)
        foreign.push_back(row);
    };
    const int x_images = stencil.periodic_x() ? 1 : 0, y_images = stencil.periodic_y() ? 1 : 0;
    for (const Box& box : boxes)
      for (int j = -y_images; j <= y_images; ++j)
        for (int i = -x_images; i <= x_images; ++i) {
          const Box image{box.x0 + i * grid.nx(), box.x1 + i * grid.nx(), box.y0 + j * grid.ny(),
                          box.y1 + j * grid.ny()};
          for_each_stretch(grid, image.grown(stencil.radius()).within(grid.box()), add);
        }
    std::sort(foreign.begin(), foreign.end());
    foreign.erase(std::unique(foreign.begin(), foreign.end()), foreign.end());
  });
  return foreign;
}

}  // namespace

Regions::Regions(const Grid& grid, const Stencil& stencil, const SparseRows& rows, std::vector<Box> boxes)
    : components_(grid.components()),
      boxes_(std::move(boxes)),
      ghosts_(rows, foreign_rows(grid, stencil, rows, boxes_)) {
  collectively(rows.comm(), [&] {
    for (const Box& box : boxes_) {
      std::vector<Run>& runs = runs_.emplace_back();
      for_each_stretch(grid, box, [&](PetscInt row, int count) {
        const PetscInt end = row + count;
        for (const PetscInt limit : {rows.first(), rows.first() + rows.own(), rows.global_size(), end}) {
          const PetscInt stop = std::min(limit, end);
          if (stop <= row) continue;
          runs.push_back({row < rows.global_size() ? ghosts_.local(row) : -1, static_cast<int>(stop - row)});
          row = stop;
        }
      });
    }
  });
}

}  // namespace fpm
