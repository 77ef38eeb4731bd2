// Frontal elimination against a dense inverse, and the smallest cover against a search of all covers.
#include "sparse/frontal.hpp"

#include <gtest/gtest.h>

#include <set>

#include "partition/vertex_cover.hpp"
#include "platform/simd.hpp"
#include "sparse/bit_graph.hpp"
#include "sparse/leaf_order.hpp"
#include "unit/plain.hpp"

namespace fpm::test {
namespace {

// An indefinite matrix on a triangulated square, with zeros on a part of its diagonal.
template <class S>
void expect_frontal_solves(bool symmetric, double tolerance) {
  constexpr int side = 9, size = side * side;
  std::mt19937 random(4);
  const Matrix<Complex> a = zeros<Complex>(size, size), values = in_double(random_matrix<S>(size, size, random));
  std::vector<Complex> listed;
  std::vector<LocalEntry> entries;
  std::vector<int> ring;
  const auto add = [&](int u, int v) {
    a(u, v) = symmetric ? values(std::min(u, v), std::max(u, v)) : values(u, v);
    if (symmetric && u < v) return;
    entries.push_back({u, v});
    listed.push_back(a(u, v));
  };
  for (int u = 0; u < size; ++u) {
    if (u % 5 != 0) add(u, u);
    for (const int v : {u - 1, u - side, u - side - 1})
      if (v >= 0 && (u % side > 0 || v == u - side)) add(u, v), add(v, u);
    if (u < side || u % side == 0) ring.push_back(u);
  }
  FrontalElimination<S> elimination;
  const FrontPlan plan(size, entries, ring);
  ASSERT_TRUE(elimination.eliminate(plan, entries, listed.data(), symmetric, {0.1, size}));
  const Matrix<Complex> on_ring = inverse(in_double(elimination.ring()));
  Arena arena;
  const FrontalFactors<S> factors = elimination.store(arena);
  for (const auto& [transposed, n] : {std::pair{false, 1}, {false, 3}, {true, 1}, {true, 3}}) {
    const Matrix<Complex> b = random_matrix<Complex>(n, size, random), x(n, size), result(n, size);
    const Matrix<Complex> scratch(factors.scratch_size(n), 1);
    for (int u = 0; u < size; ++u) std::copy_n(b.column(u), n, x.column(factors.positions.data[u]));
    factors.substitute_forward(x, scratch.data, transposed);
    const View<Complex> last = x.columns(factors.interior, on_ring.rows);
    copy<Complex, Complex>(product(last, in_double(on_ring, !transposed)), last);
    factors.substitute_backward(x, scratch.data, transposed);
    for (int u = 0; u < size; ++u) std::copy_n(x.column(factors.positions.data[u]), n, result.column(u));
    EXPECT_LT(distance(result, product(b, in_double(inverse(a), !transposed))), tolerance);
  }
}

TEST(FrontalKernels, SolveWithZerosOnTheDiagonal) {
  for (const int bytes : {16, 32, 64})
    for (const bool symmetric : {false, true}) {
      limit_vector_bytes(bytes);
      expect_frontal_solves<float>(symmetric, 1e-3);
      expect_frontal_solves<std::complex<float>>(symmetric, 1e-3);
      expect_frontal_solves<double>(symmetric, 1e-11);
      expect_frontal_solves<Complex>(symmetric, 1e-11);
    }
}

// Quadratic elements on a triangulated square. The unknowns lie on a grid, with the corners at its even points.
TEST(FrontalKernels, LeadersOrderNearlyAsWellAsAllUnknowns) {
  constexpr int side = 25, size = side * side;
  std::vector<LocalEntry> entries;
  std::vector<int> ring;
  for (int u = 0; u < size; ++u) {
    const int x = u % side, y = u / side;
    if (std::min(x, y) == 0 || std::max(x, y) == side - 1) ring.push_back(u);
    if (x % 2 == 1 || y % 2 == 1 || std::max(x, y) == side - 1) continue;
    for (const int along : {1, side}) {
      const int element[] = {0, along, 2 * along, side + 1, side + 1 + along, 2 * side + 2};
      for (const int a : element)
        for (const int b : element) entries.push_back({u + a, u + b});
    }
  }
  BitGraph graph(size);
  for (const auto [row, column] : entries) graph.connect(row, column);
  int least = 0, fill = 0;
  for (const BitGraph::Step& step : graph.eliminate(ring)) least += step.degree;

  const std::vector<int> steps = order_by_leaders(size, entries, ring);
  const int interior = size - length(ring);
  for (int i = 0; i < length(ring); ++i) EXPECT_EQ(steps[ring[i]], interior + i);
  ASSERT_EQ(std::set<int>(steps.begin(), steps.end()).size(), size);
  std::vector<std::set<int>> later(size);
  for (const auto [row, column] : entries)
    if (steps[row] < steps[column]) later[steps[row]].insert(steps[column]);
  for (int i = 0; i < interior; ++i) {
    fill += length(later[i]);
    later[*later[i].begin()].insert(std::next(later[i].begin()), later[i].end());
  }
  EXPECT_LT(fill, 1.1 * least);
}

TEST(GraphKernels, TheCoverIsACoverAndNoneIsSmaller) {
  constexpr int side = 6;
  std::mt19937 random(1);
  for (int trial = 0; trial < 200; ++trial) {
    std::vector<std::array<int, 2>> edges;
    for (int edge = 0; edge < side * side; ++edge)
      if (random() % (3 + trial % 5) == 0) edges.push_back({edge / side, edge % side});
    const auto covers = [&](int set) {
      return std::all_of(edges.begin(), edges.end(),
                         [=](auto edge) { return (set >> edge[0] | set >> (side + edge[1])) & 1; });
    };
    const auto cover = smallest_cover({side, side}, edges);
    int found = 0, fewest = 2 * side;
    for (int node = 0; node < 2 * side; ++node) found |= cover[node / side][node % side] << node;
    for (int set = 0; set < 1 << 2 * side; ++set)
      fewest = covers(set) ? std::min(fewest, __builtin_popcount(set)) : fewest;
    ASSERT_TRUE(covers(found));
    ASSERT_EQ(__builtin_popcount(found), fewest);
  }
}

}  // namespace
}  // namespace fpm::test
