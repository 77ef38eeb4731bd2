// Cutting grids, and the graphs of finite elements.
#include <gtest/gtest.h>

#include "partition/graph/bisection.hpp"
#include "partition/graph/leaders.hpp"
#include "partition/grid/tiling.hpp"
#include "support/meshes.hpp"

namespace fpm::test {
namespace {

Graph graph_of(const Triplets& matrix) {
  std::vector<std::array<int, 2>> edges;
  for (const auto& entry : matrix.entries)
    if (entry.row != entry.column) edges.push_back({entry.row, entry.column});
  return fpm::graph_of(matrix.size(), std::move(edges));
}

Triplets with_two_components(const Triplets& scalar) {
  Triplets matrix = beside(scalar, scalar);
  for (const auto& [row, column, value] : scalar.entries) matrix.add_pair(row, scalar.size() + column, value);
  return matrix;
}

std::vector<Point> all_of(const Graph& graph) {
  std::vector<Point> points(graph.size());
  for (int node = 0; node < graph.size(); ++node) points[node].node = node;
  return points;
}

TEST(GraphKernels, TheCornersOfElementsLead) {
  const Triplets linear = elements({40, 30}), quadratic = shuffled(elements({40, 30, 2}), 3);
  EXPECT_FALSE(Leaders::find(graph_of(linear), all_of(graph_of(linear)), 1));
  for (const Triplets& matrix : {quadratic, with_two_components(quadratic)}) {
    const Graph graph = graph_of(matrix);
    const std::optional<Leaders> leaders = Leaders::find(graph, all_of(graph), 1);
    ASSERT_TRUE(leaders);
    // A corner on the boundary may follow one inside.
    EXPECT_LE(leaders->graph.size(), linear.size());
    EXPECT_GE(leaders->graph.size(), 39 * 29);
    int weight = 0;
    for (const Point& point : leaders->points) weight += point.weight;
    EXPECT_EQ(weight, graph.size());
    EXPECT_FALSE(Leaders::find(graph, all_of(graph), graph.size() / 2));
  }
}

// A leader in the first piece stands for eight unknowns, and one in the second for itself.
TEST(GraphKernels, PartsAreAboutEqualWhateverTheirElements) {
  constexpr int count = 16;
  const Graph graph = graph_of(beside(with_two_components(elements({40, 40, 2})), elements({70, 70})));
  std::vector<Point> points = all_of(graph);
  points.erase(points.begin() + 100);
  const std::vector<int> parts = bisect(graph, points, false, count);
  EXPECT_EQ(parts[100], -1);
  std::array<int, count> sizes{};
  for (const Point& point : points) ++sizes.at(parts[point.node]);
  for (const int size : sizes) EXPECT_NEAR(1.0 * size * count / graph.size(), 1, 0.35);
}

TEST(Cuts, OnlyTheEndsDifferMuchAndASmallRemainderGoesToThem) {
  for (const int parts : {1, 2, 8, 16, 64})
    for (int size = parts; size < 50 * parts; ++size) {
      const std::vector<int> cuts = repeating_cuts(size, parts);
      ASSERT_EQ(std::tuple(length(cuts), cuts.front(), cuts.back()), std::tuple(parts + 1, 0, size));
      for (int i = 0; i < parts; ++i)
        ASSERT_NEAR(cuts[i + 1] - cuts[i], 1.0 * size / parts,
                    1 + (i == 0 || i == parts - 1 ? 0.15 * size / parts : 0));
    }
  EXPECT_EQ(repeating_cuts(300, 8), (std::vector{0, 36, 74, 112, 150, 188, 226, 264, 300}));
}

}  // namespace
}  // namespace fpm::test
