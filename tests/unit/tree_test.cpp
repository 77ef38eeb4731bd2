// The tree on made-up leaves with no geometry, against the dense trace system.
#include <gtest/gtest.h>

#include "support/mpi.hpp"
#include "tree/trace_tree.hpp"
#include "unit/plain.hpp"

namespace fpm::test {
namespace {

// Four leaves, each linked to all others by three traces that K swaps. Trace t of all has the "row" t.
constexpr int leaves = 4, per_port = 3, per_leaf = per_port * (leaves - 1), size = leaves * per_leaf;

int trace_of(int leaf, int neighbour, int i) {
  return leaf * per_leaf + (neighbour - (neighbour > leaf ? 1 : 0)) * per_port + i;
}

class Tree : public testing::Test {
 protected:
  Tree() {
    const auto owner = [ranks = size_of(PETSC_COMM_WORLD)](int leaf) { return leaf % ranks; };
    const bool local = size_of(PETSC_COMM_WORLD) == 1;
    hierarchy.levels = {{{0, 0, 0, owner(0)}, {0, 0, 0, owner(1)}, {1, 0, 0, owner(2)}, {1, 0, 0, owner(3)}},
                        {{0, 0, 2, owner(1), local}, {0, 2, 2, owner(2), local}},
                        {{-1, 0, 2, owner(2), local}}};
    for (int leaf = 0; leaf < leaves; ++leaf)
      copy<Complex, Complex>(random_matrix<Complex>(per_leaf, per_leaf, random), map_of(leaf));
    for (std::size_t i = 0; i < maps.size(); ++i) maps.data[i] *= 0.2;
  }

  View<Complex> map_of(int leaf) const { return maps.block(leaf * per_leaf, leaf * per_leaf, per_leaf, per_leaf); }

  // D - F
  Matrix<Complex> system() const {
    Matrix<Complex> h = in_double(maps);
    for (std::size_t i = 0; i < h.size(); ++i) h.data[i] *= -1;
    for (int a = 0; a < leaves; ++a)
      for (int b = 0; b < leaves; ++b)
        for (int i = 0; i < per_port && a != b; ++i) h(trace_of(a, b, i), trace_of(b, a, i)) = 1;
    return h;
  }

  std::unique_ptr<TraceTree> build(const TreeControl& control) {
    auto tree = TraceTree::create(PETSC_COMM_WORLD, hierarchy, control);
    own.clear();
    for (int leaf = 0; leaf < leaves; ++leaf) {
      if (hierarchy.levels[0][leaf].owner != rank_in(PETSC_COMM_WORLD)) continue;
      const Matrix<Complex> map = in_double(map_of(leaf));
      LeafMap entry{leaf, {}, View<Complex>(map), false};
      for (int neighbour = 0; neighbour < leaves; ++neighbour) {
        if (neighbour == leaf) continue;
        Port& port = entry.ports.emplace_back(Port{neighbour, {}, std::vector<Complex>(per_port), {}});
        for (int i = 0; i < per_port; ++i) {
          own.push_back(trace_of(leaf, neighbour, i));
          port.rows.push_back(own.back());
          port.couplings.push_back({i, trace_of(neighbour, leaf, i), 1});
        }
      }
      tree->add(std::move(entry));
    }
    tree->finish();
    return tree;
  }

  std::mt19937 random{11};
  Hierarchy hierarchy;
  Matrix<Complex> maps = zeros<Complex>(size, size);
  std::vector<int> own;
};

TEST_F(Tree, BothExchangesSolveTheTraceSystem) {
  const Matrix<Complex> t = random_matrix<Complex>(2, size, random);
  for (const std::optional<SeriesControl> series : {std::optional<SeriesControl>{}, {{1e-14, 500}}})
    for (const bool transposed : {false, true}) {
      const auto tree = build({false, false, 0, series, std::nullopt});
      const Matrix<Complex> g = product(t, in_double(inverse(system()), !transposed)), traces(2, length(own)),
                            expected(2, length(own));
      extract<Complex>(t, {0, 1}, own, traces);
      extract<Complex>(g, {0, 1}, own, expected);
      tree->prepare(2, {transposed, false});
      for (int first = 0; first < length(own); first += per_leaf)
        copy(traces.columns(first, per_leaf), std::get<View<Complex>>(tree->traces_of(own[first] / per_leaf)));
      tree->source_up();
      tree->solution_down();
      for (int first = 0; first < length(own); first += per_leaf)
        copy(std::get<View<Complex>>(tree->traces_of(own[first] / per_leaf)), traces.columns(first, per_leaf));
      EXPECT_LT(distance(traces, expected), 1e-12);
    }
}

TEST_F(Tree, AParentsMapIsTheSchurComplementOfItsChildrens) {
  const StudiedMatrix merged = build({false, false, 0, std::nullopt, Study{Study::Subject::map, 1, 0}})->take_studied();
  ASSERT_EQ(reduced(PETSC_COMM_WORLD, length(merged.rows), MPI_SUM), 4 * per_port);
  if (rank_in(PETSC_COMM_WORLD) != hierarchy.levels[1][0].owner) return;
  const std::vector<int> outer(merged.rows.begin(), merged.rows.end());
  const std::vector<int> link{0, 1, 2, per_leaf, per_leaf + 1, per_leaf + 2};
  const auto part = [h = system()](const std::vector<int>& rows, const std::vector<int>& cols) {
    Matrix<Complex> result(length(rows), length(cols));
    extract<Complex>(h, rows, cols, result);
    return result;
  };
  const Matrix<Complex> expected = product(part(outer, link), product(inverse(part(link, link)), part(link, outer))),
                        h = part(outer, outer);
  for (std::size_t i = 0; i < h.size(); ++i) expected.data[i] -= h.data[i];
  ASSERT_EQ(merged.matrix.rows, 4 * per_port);
  EXPECT_LT(distance(merged.matrix, expected), 1e-13);
}

}  // namespace
}  // namespace fpm::test
