#include "partition/graph/graph_partition.hpp"

#include <limits>
#include <numeric>

#include "partition/graph/bisection.hpp"
#include "partition/graph/lattice.hpp"
#include "partition/graph/territories.hpp"
#include "support/delivery.hpp"

namespace fpm {
namespace {

// The rows that one rank cuts into leaves. Nodes ascend with their rows.
struct Territory {
  Graph graph;
  std::vector<PetscInt> rows;  // by node
  std::vector<Point> points;   // of the nodes that are to be cut
};

// Collective. A point for each own row that is not long. Single precision needs the origin nearby, and a unit to suit.
std::vector<Point> points_of(const SparseRows& rows, const Coordinates& given, const std::vector<int>& is_long) {
  const int dimension = reduced(rows.comm(), given.dimension, MPI_MAX);
  std::array<double, 6> bounds;  // the highest coordinates, and the negated lowest
  bounds.fill(-std::numeric_limits<double>::infinity());
  collectively(rows.comm(), [&] {
    if (dimension > 0 && rows.own() > 0 &&
        (given.dimension != dimension || given.points() == 0 || rows.own() % given.points() != 0))
      throw Error(PETSC_ERR_ARG_SIZ, "The points given to PCSetCoordinates do not fit the ", rows.own(),
                  " rows of a rank. Give one for each row, or for each block of rows");
    for (std::size_t i = 0; i < given.values.size(); ++i) {
      bounds[i % dimension] = std::max(bounds[i % dimension], given.values[i]);
      bounds[3 + i % dimension] = std::max(bounds[3 + i % dimension], -given.values[i]);
    }
  });
  reduce(rows.comm(), bounds.data(), bounds.size(), MPI_MAX);
  double extent = std::numeric_limits<double>::min();
  for (int axis = 0; axis < dimension; ++axis) extent = std::max(extent, bounds[axis] + bounds[3 + axis]);

  std::vector<Point> points;
  collectively(rows.comm(), [&] {
    reserve_large(points, rows.own());
    for (int node = 0; node < rows.own(); ++node) {
      if (is_long[node]) continue;
      Point& point = points.emplace_back(Point{{}, node});
      for (int axis = 0; axis < dimension; ++axis) {
        const std::size_t place = static_cast<std::size_t>(node / (rows.own() / given.points())) * dimension + axis;
        point.at[axis] = static_cast<float>((given.values[place] + bounds[3 + axis]) / extent);
      }
    }
  });
  return points;
}

// Collective. Sends each row to its home: its point, and a list of its number, its degree and its neighbours there.
Territory migrated(const MatrixGraph& matrix, const std::vector<int>& homes, const std::vector<Point>& points) {
  MPI_Comm comm = matrix.ghosts.comm();
  Territory result;
  result.points = deliver<Point>(comm, [&](auto& parcels) {
    for (const Point& point : points) parcels[homes[point.node]].push_back(point);
  });
  const std::vector<PetscInt> lists = deliver<PetscInt>(comm, [&](auto& parcels) {
    for (const Point& point : points) {
      std::vector<PetscInt>& list = parcels[homes[point.node]];
      list.insert(list.end(), {matrix.ghosts.global(point.node), 0});
      const std::size_t start = list.size();
      for (const int neighbour : matrix.graph[point.node])
        if (homes[neighbour] == homes[point.node]) list.push_back(matrix.ghosts.global(neighbour));
      list[start - 1] = static_cast<PetscInt>(list.size() - start);
    }
  });
  collectively(comm, [&] {
    std::vector<PetscInt>& rows = result.rows;
    for (auto list = lists.begin(); list != lists.end(); list += 2 + list[1]) rows.push_back(list[0]);
    for (auto list = lists.begin(); list != lists.end(); list += 2 + list[1]) {
      for (auto row = list + 2; row != list + 2 + list[1]; ++row)
        result.graph.edges.push_back(static_cast<int>(std::lower_bound(rows.begin(), rows.end(), *row) - rows.begin()));
      result.points[result.graph.size()].node = result.graph.size();
      result.graph.end_node();
    }
  });
  return result;
}

// Halves the list of ranks, and then the leaves of each rank. `counts` holds the number of leaves of each.
Hierarchy hierarchy_of(std::vector<int> ranks, const std::vector<int>& counts) {
  ranks.erase(std::remove_if(ranks.begin(), ranks.end(), [&](int rank) { return counts[rank] == 0; }), ranks.end());
  struct Range {
    int first, end, rank;
  };
  std::vector<Range> blocks{{0, length(ranks), 0}};
  Hierarchy hierarchy;
  auto& levels = hierarchy.levels;
  levels.emplace_back(1);
  const auto halve_all = [&] {
    while (std::any_of(blocks.begin(), blocks.end(), [](Range range) { return range.end - range.first > 1; })) {
      std::vector<Range> children;
      std::vector<Hierarchy::Block> level;
      for (int parent = 0; parent < length(blocks); ++parent) {
        const auto [first, end, rank] = blocks[parent];
        const int middle = middle_of(first, end);
        levels.back()[parent].first_child = length(children);
        children.push_back({first, middle, rank});
        if (middle < end) children.push_back({middle, end, rank});
        levels.back()[parent].children = length(children) - length(level);
        level.resize(children.size(), {parent});
      }
      blocks = std::move(children);
      levels.push_back(std::move(level));
    }
  };
  halve_all();
  for (Range& block : blocks) block = {0, counts[ranks[block.first]], ranks[block.first]};
  halve_all();
  std::reverse(levels.begin(), levels.end());
  for (int leaf = 0; leaf < length(blocks); ++leaf) levels[0][leaf].owner = blocks[leaf].rank;
  return hierarchy;
}

// Adds a last leaf, which stays alone until it meets all others under a new root.
int add_border(Hierarchy& hierarchy) {
  auto& levels = hierarchy.levels;
  const int border = hierarchy.blocks(0), top = hierarchy.top(), owner = levels[0].back().owner;
  for (int level = 0; level <= top; ++level)
    levels[level].push_back({level < top ? hierarchy.blocks(level + 1) : 0,
                             level > 0 ? hierarchy.blocks(level - 1) - 1 : 0, level > 0 ? 1 : 0, owner});
  levels[top][0].parent = 0;
  levels.push_back({{-1, 0, 2}});
  return border;
}

}  // namespace

Partition partition_by_graph(const SparseRows& rows, const Pattern& pattern, const Coordinates& coordinates,
                             double leaf_size) {
  MPI_Comm comm = rows.comm();
  MatrixGraph matrix = graph_of(rows, pattern);
  std::vector<int> is_long;
  std::vector<PetscInt> long_rows;
  collectively(comm, [&] {
    is_long.resize(rows.own() + matrix.ghosts.count());
    for (int node = 0; node < rows.own(); ++node) {
      is_long[node] = matrix.graph[node].size() > pattern.longest_ordinary_row();
      if (is_long[node]) long_rows.push_back(rows.first() + node);
    }
  });
  matrix.ghosts.update(is_long);
  long_rows = joined(comm, long_rows);

  const Territories territories = territories_of(matrix, is_long);
  Territory own;
  own.points = points_of(rows, coordinates, is_long);
  if (territories.moved)
    own = migrated(matrix, territories.homes, own.points);
  else
    own.graph = std::move(matrix.graph);
  const int count = own.points.empty() ? 0 : balanced_parts(length(own.points), leaf_size);
  const std::vector<int> counts = joined(comm, std::vector{count});
  const bool given = std::any_of(own.points.begin(), own.points.end(),
                                 [&](const Point& point) { return point.at != own.points[0].at; });

  Partition partition;
  collectively(comm, [&] {
    partition.rows.resize(count);
    // A rank holds a part of a grid in natural ordering, or as with a DMDA a box that is numbered on its own.
    const auto on_lattice = [&](PetscInt first) {
      return locate_on_lattice(
          own.graph, [first](int node) { return first + node; }, own.points);
    };
    const bool located = given || on_lattice(rows.first()) || on_lattice(0);
    const std::vector<int> parts = bisect(own.graph, std::move(own.points), located, count);
    for (int node = 0; node < length(parts); ++node)
      if (parts[node] >= 0)
        append(partition.rows[parts[node]], {territories.moved ? own.rows[node] : rows.first() + node, 1});

    partition.hierarchy = hierarchy_of(territories.ranks, counts);
    if (!long_rows.empty()) partition.border = add_border(partition.hierarchy);
    assign_blocks(partition.hierarchy);
    partition.leaves = leaves_of(partition.hierarchy, rank_in(comm));
    partition.rows.resize(partition.leaves.size());
    if (length(partition.leaves) > count)
      for (const PetscInt row : long_rows) append(partition.rows.back(), {row, 1});
  });
  return partition;
}

}  // namespace fpm
