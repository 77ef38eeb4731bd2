#include "partition/grid/tiling.hpp"

#include "dense/matrix.hpp"

namespace fpm {
namespace {

// The halves of a rectangle of leaves along one axis, or the rectangle itself if it is one leaf thick.
std::vector<Box> halves(const Box& whole, bool along_x) {
  if ((along_x ? whole.width() : whole.height()) == 1) return {whole};
  Box first = whole, second = whole;
  if (along_x)
    first.x1 = second.x0 = (whole.x0 + whole.x1 + 1) / 2;
  else
    first.y1 = second.y0 = (whole.y0 + whole.y1 + 1) / 2;
  return {first, second};
}

}  // namespace

std::vector<int> even_cuts(int size, int parts) {
  std::vector<int> cuts(parts + 1);
  for (int i = 0; i <= parts; ++i) cuts[i] = static_cast<int>(PetscInt64{i} * size / parts);
  return cuts;
}

// The parts at the two ends have patterns of their own anyway.
std::vector<int> repeating_cuts(int size, int parts) {
  std::vector<int> cuts = even_cuts(size, parts);
  const int usual = (size + parts / 2) / parts, rest = size - usual * parts;
  if (parts >= 8 && 4 * std::abs(rest) <= usual)
    for (int i = 1; i < parts; ++i) cuts[i] = i * usual + rest / 2;
  return cuts;
}

RowSet rows_of(const Grid& grid, const Box& box) {
  RowSet set;
  for (int y = box.y0; y < box.y1; ++y)
    for (int x = box.x0; x < box.x1;) {
      if (grid.node_stride() == grid.components()) {
        const int end = std::min(box.x1, grid.tile(x, y).x1);
        set.push_back({grid.row({x, y, 0}), (end - x) * grid.components()});
        x = end;
      } else {
        for (int c = 0; c < grid.components(); ++c) set.push_back({grid.row({x, y, c}), 1});
        ++x;
      }
    }
  return set;
}

Tiling::Tiling(const Grid& grid, std::vector<int> x_cuts, std::vector<int> y_cuts,
               const std::vector<PetscInt>& first_rows)
    : x_cuts_(std::move(x_cuts)), y_cuts_(std::move(y_cuts)) {
  build_tree();
  assign_owners(grid, first_rows);
}

// All blocks of a level are halved along the same axis, so the blocks on the two sides of a link line up.
void Tiling::build_tree() {
  std::vector<Box> blocks{{0, across(), 0, down()}};  // in leaves; the first is the largest
  auto& levels = hierarchy_.levels;
  levels.emplace_back(1);
  while (blocks[0].nodes() > 1) {
    const Box largest = blocks[0];
    const bool along_x = largest.height() == 1 || (largest.width() > 1 && x_cuts_[largest.x1] >= y_cuts_[largest.y1]);
    std::vector<Box> children;
    std::vector<Hierarchy::Block> level;
    for (int parent = 0; parent < length(blocks); ++parent) {
      levels.back()[parent].first_child = length(children);
      for (const Box& child : halves(blocks[parent], along_x)) {
        children.push_back(child);
        level.emplace_back().parent = parent;
        ++levels.back()[parent].children;
      }
    }
    blocks = std::move(children);
    levels.push_back(std::move(level));
  }
  std::reverse(levels.begin(), levels.end());

  numbers_.resize(blocks.size());
  for (const Box& leaf : blocks) {
    numbers_[leaf.y0 * across() + leaf.x0] = length(boxes_);
    boxes_.push_back({x_cuts_[leaf.x0], x_cuts_[leaf.x1], y_cuts_[leaf.y0], y_cuts_[leaf.y1]});
  }
}

// A leaf goes to the rank that owns its centre, so that few rows travel. If that is uneven, ranks get equal runs.
void Tiling::assign_owners(const Grid& grid, const std::vector<PetscInt>& first_rows) {
  auto& levels = hierarchy_.levels;
  const int leaves = length(boxes_), ranks = length(first_rows) - 1;
  std::vector<int> load(ranks);
  for (int leaf = 0; leaf < leaves; ++leaf) {
    const Box& box = boxes_[leaf];
    const PetscInt centre = grid.row({(box.x0 + box.x1) / 2, (box.y0 + box.y1) / 2, 0});
    const auto after = std::upper_bound(first_rows.begin(), first_rows.end() - 1, centre);
    levels[0][leaf].owner = static_cast<int>(after - first_rows.begin()) - 1;
    ++load[levels[0][leaf].owner];
  }
  const int fair_load = (leaves + ranks - 1) / ranks;
  if (*std::max_element(load.begin(), load.end()) > 1.2 * fair_load)
    for (int leaf = 0; leaf < leaves; ++leaf)
      levels[0][leaf].owner = static_cast<int>(PetscInt64{leaf} * ranks / leaves);
  assign_blocks(hierarchy_);
}

Partition Tiling::partition(const Grid& grid, PetscInt rows, int rank) const {
  Partition result{hierarchy_, leaves_of(hierarchy_, rank), {}};
  for (const int leaf : result.leaves) {
    RowSet& set = result.rows.emplace_back();
    for (const auto [first, count] : rows_of(grid, boxes_[leaf]))
      if (first < rows) set.push_back({first, static_cast<int>(std::min<PetscInt>(count, rows - first))});
  }
  return result;
}

}  // namespace fpm
