#include "partition/grid/stencil.hpp"

#include <cstdlib>

#include "support/mpi.hpp"

namespace fpm {
namespace {

constexpr int span = 2 * max_radius + 1;

int shortest(int step, int size) { return 2 * step > size ? step - size : 2 * step < -size ? step + size : step; }

int reach(Offset offset) { return std::max(std::abs(offset.dx), std::abs(offset.dy)); }

}  // namespace

Offset offset_between(const Grid& grid, Unknown from, Unknown to) {
  return {shortest(to.x - from.x, grid.nx()), shortest(to.y - from.y, grid.ny()), to.c};
}

Stencil::Stencil(const Grid& grid, const SparseRows& rows)
    : nx_(grid.nx()), ny_(grid.ny()), offsets_(grid.components()) {
  // One mark per code, then one for a wrap in x and one for a wrap in y.
  const int components = grid.components(), codes = components * components * span * span;
  std::vector<int> marks;
  collectively(rows.comm(), [&] {
    marks.resize(codes + 2);
    indices_.assign(codes, -1);
    mark_own_offsets(grid, rows, marks);
  });
  reduce(rows.comm(), marks.data(), marks.size(), MPI_MAX);
  periodic_x_ = marks[codes];
  periodic_y_ = marks[codes + 1];

  for (int from = 0; from < components; ++from) {
    marks[code(from, {0, 0, from})] = 1;
    for (int place = 0; place < span * span * components; ++place) {
      const int node = place / components;
      const Offset offset{node % span - max_radius, node / span - max_radius, place % components};
      if (!marks[code(from, offset)] && !marks[code(offset.c, {-offset.dx, -offset.dy, from})]) continue;
      indices_[code(from, offset)] = length(offsets_[from]);
      offsets_[from].push_back(offset);
      radius_ = std::max(radius_, reach(offset));
    }
    width_ = std::max(width_, length(offsets_[from]));
  }
}

void Stencil::mark_own_offsets(const Grid& grid, const SparseRows& rows, std::vector<int>& marks) const {
  LineCache cache(grid);
  for (int row = 0; row < rows.own(); ++row) {
    int nth = 0;
    rows.for_each(row, [&](PetscInt column, Complex value) {
      if (value == 0.0) return;
      cache.lookup(nth++, rows.first() + row, column, [&](Unknown from, Unknown to) {
        const Offset offset = offset_between(grid, from, to);
        if (reach(offset) > max_radius)
          throw Error(PETSC_ERR_ARG_WRONG, "Entry (", rows.first() + row, ", ", column, ") couples nodes ",
                      reach(offset), " apart on the ", nx_, " x ", ny_, " grid, and a stencil may reach ", max_radius,
                      ". Give the right grid, or use -pc_type fpm with the impedance transmission");
        if (offset.dx != to.x - from.x) marks[marks.size() - 2] = 1;
        if (offset.dy != to.y - from.y) marks[marks.size() - 1] = 1;
        return marks[code(from.c, offset)] = 1;
      });
    });
  }
}

int Stencil::code(int component, Offset offset) const {
  return ((component * length(offsets_) + offset.c) * span + offset.dy + max_radius) * span + offset.dx + max_radius;
}

int Stencil::index(int component, Offset offset) const {
  return reach(offset) > max_radius ? -1 : indices_[code(component, offset)];
}

}  // namespace fpm
