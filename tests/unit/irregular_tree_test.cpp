// The tree on an irregular hierarchy with every kind of link and leaf, against the dense trace system.
#include <gtest/gtest.h>

#include <numeric>

#include "support/mpi.hpp"
#include "tree/trace_tree.hpp"
#include "unit/plain.hpp"

namespace fpm::test {
namespace {

// Leaf 0 has many neighbours and the last has none. The ports of a leaf see each other through two modes each, so
// compression loses nothing. Trace t of all has the "row" t.
class Network {
 public:
  static constexpr int leaves = 23;

  explicit Network(bool symmetric) : symmetric_(symmetric), ports_(leaves), first_(leaves + 1) {
    std::vector<std::array<int, 3>> links;  // two leaves and a size
    for (int a = 0; a + 2 < leaves; ++a) links.push_back({a, a + 1, a % 2 == 0 ? 10 : 3});
    for (int b = 2; b + 1 < leaves; b += 2) links.push_back({0, b, 1 + b % 3});
    links.push_back({5, 17, 9});
    for (const auto& [a, b, count] : links) first_[a + 1] += count, first_[b + 1] += count;
    std::partial_sum(first_.begin(), first_.end(), first_.begin());
    d_ = zeros<Complex>(size(), size());
    f_ = zeros<Complex>(size(), size());
    for (int i = 0; i < length(links); ++i) add_link(links[i][0], links[i][1], links[i][2], i % 3);
    for (int leaf = 0; leaf < leaves; ++leaf) draw_map(leaf);
    build_hierarchy();
  }

  const Hierarchy& hierarchy() const { return hierarchy_; }
  bool owns(int leaf) const { return hierarchy_.levels[0][leaf].owner == rank_in(PETSC_COMM_WORLD); }
  int size() const { return first_.back(); }
  View<Complex> part_of(int leaf, View<Complex> traces) const { return traces.columns(first_[leaf], size_of(leaf)); }

  void draw_map(int leaf) {
    const int count = size_of(leaf), modes = 2 * length(ports_[leaf]);
    const Matrix<Complex> basis = zeros<Complex>(count, modes), own = zeros<Complex>(count, count);
    for (int p = 0; p < length(ports_[leaf]); ++p) {
      const int first = ports_[leaf][p].rows[0] - first_[leaf], n = length(ports_[leaf][p].rows);
      copy<double, Complex>(random_matrix<double>(n, 2, random_), basis.block(first, 2 * p, n, 2));
      copy<Complex, Complex>(random_matrix<Complex>(n, n, random_), own.block(first, first, n, n));
    }
    const auto seen = product(basis, product(random_matrix<Complex>(modes, modes, random_), in_double(basis, true)));
    for (int j = 0; j < count; ++j)
      for (int i = 0; i < count; ++i) {
        const int row = symmetric_ ? std::max(i, j) : i, column = i + j - row;
        map_of(leaf)(i, j) = 0.15 * (seen(row, column) + own(row, column)) - (i == j ? 2.0 : 0.0);
      }
  }

  // Returns how many leaves the tree wanted, on all ranks.
  int feed(TraceTree& tree) const {
    int wanted = 0;
    for (int i = 0; i < leaves; ++i) {
      const int leaf = i * 7 % leaves;
      if (!owns(leaf) || !tree.wants(leaf)) continue;
      const Matrix<Complex> map = in_double(map_of(leaf));
      tree.add({leaf, ports_[leaf], View<Complex>(map), condensed(leaf)});
      ++wanted;
    }
    tree.finish();
    return reduced(PETSC_COMM_WORLD, wanted, MPI_SUM);
  }

  // What the leaves get for what they give, as a matrix that multiplies rows.
  Matrix<Complex> exchange(bool transposed) const {
    const Matrix<Complex> d = in_double(d_, !transposed), f = in_double(f_, !transposed), h = in_double(d);
    for (std::size_t i = 0; i < h.size(); ++i) h.data[i] -= f.data[i];
    const Matrix<Complex> before = zeros<Complex>(size(), size()), after = zeros<Complex>(size(), size());
    for (int leaf = 0; leaf < leaves; ++leaf)
      for (int t = first_[leaf]; t < first_[leaf + 1]; ++t)
        for (int u = 0; u < size(); ++u) {
          before(t, u) = condensed(leaf) ? f(t, u) : Complex(t == u);
          after(u, t) = condensed(leaf) ? d(u, t) : Complex(t == u);
        }
    return product(before, product(inverse(h), after));
  }

 private:
  static bool condensed(int leaf) { return leaf % 5 < 3; }
  int size_of(int leaf) const { return first_[leaf + 1] - first_[leaf]; }
  View<Complex> map_of(int leaf) const { return f_.block(first_[leaf], first_[leaf], size_of(leaf), size_of(leaf)); }

  // Shared unknowns, traces in pairs, or each trace coupled to two.
  void add_link(int a, int b, int count, int kind) {
    std::vector<int> traces;
    std::array<Port, 2> ports{Port{b, {}, {}, {}, kind == 0}, Port{a, {}, {}, {}, kind == 0}};
    for (int side = 0; side < 2; ++side) {
      const int leaf = side == 0 ? a : b,
                first = ports_[leaf].empty() ? first_[leaf] : ports_[leaf].back().rows.back() + 1;
      for (int i = 0; i < count; ++i) traces.push_back(ports[side].rows.emplace_back(first + i));
    }
    const Matrix<Complex> values = random_matrix<Complex>(2 * count, 2 * count, random_);
    Matrix<Complex> k = zeros<Complex>(2 * count, 2 * count);
    for (int i = 0; i < 2 * count; ++i) {
      const int side = i / count, own = i % count;
      ports[side].diagonal.push_back(k(i, i) = Complex(0, 3) + values(kind == 0 ? own : i, 0));
      for (int step = 0; step < std::min(kind, count); ++step) {
        const int j = (1 - side) * count + (own + (side == 0 ? step : count - step)) % count;
        k(i, j) = symmetric_ ? values(std::max(i, j), std::min(i, j)) : values(i, j);
        ports[side].couplings.push_back({own, traces[j], k(i, j)});
      }
    }
    const Matrix<Complex> d = inverse(k);
    for (int j = 0; j < 2 * count; ++j)
      for (int i = 0; i < 2 * count; ++i)
        d_(traces[i], traces[j]) = kind != 0 ? d(i, j) : i % count == j % count ? d(i, i) / 2.0 : 0;
    ports_[a].push_back(ports[0]);
    ports_[b].push_back(ports[1]);
  }

  // Every fourth block has a single child. The leaves of a rank are not consecutive.
  void build_hierarchy() {
    auto& levels = hierarchy_.levels;
    levels.emplace_back();
    for (int leaf = 0; leaf < leaves; ++leaf)
      levels[0].push_back({-1, 0, 0, leaf / 5 % fpm::size_of(PETSC_COMM_WORLD)});
    while (length(levels.back()) > 1) {
      std::vector<Hierarchy::Block> parents;
      auto& below = levels.back();
      for (int first = 0; first < length(below); first += parents.back().children) {
        const int last = parents.size() % 4 == 3 ? first : std::min(first + 1, length(below) - 1);
        below[first].parent = below[last].parent = length(parents);
        const bool local = below[first].local && below[last].local && below[first].owner == below[last].owner;
        parents.push_back({-1, first, last - first + 1, below[parents.size() % 2 == 0 ? last : first].owner, local});
      }
      levels.push_back(std::move(parents));
    }
  }

  bool symmetric_;
  std::mt19937 random_{3};
  std::vector<std::vector<Port>> ports_;
  std::vector<int> first_;
  Matrix<Complex> d_, f_;
  Hierarchy hierarchy_;
};

void expect_exchange(const Network& network, TraceTree& tree, View<Complex> exchange, Pass pass, double tolerance) {
  std::mt19937 random(1);
  std::vector<int> all(Network::leaves);
  std::iota(all.begin(), all.end(), 0);
  using Ends = std::tuple<int, std::vector<int>, std::vector<int>>;
  for (auto [rows, from, to] : {Ends{1, all, all}, Ends{8, all, all}, Ends{2, {1}, all}, Ends{3, {6, 7}, {7, 20}}}) {
    const Matrix<Complex> given = random_matrix<Complex>(rows, network.size(), random),
                          traces = zeros<Complex>(rows, network.size());
    for (const int leaf : from) copy(network.part_of(leaf, given), network.part_of(leaf, traces));
    const Matrix<Complex> expected = product(traces, exchange), answer = in_double(expected);
    for (std::vector<int>* leaves : {&from, &to})
      leaves->erase(std::remove_if(leaves->begin(), leaves->end(), [&](int leaf) { return !network.owns(leaf); }),
                    leaves->end());
    const Route route = tree.route(from, to);
    tree.prepare(rows, pass, rows == 1 ? nullptr : &route);
    for (const int leaf : from)
      std::visit([&](auto slots) { copy(network.part_of(leaf, traces), slots); }, tree.traces_of(leaf));
    tree.source_up();
    tree.solution_down();
    for (const int leaf : to)
      std::visit([&](auto slots) { copy(slots, network.part_of(leaf, answer)); }, tree.traces_of(leaf));
    EXPECT_LT(distance(answer, expected), tolerance) << rows << " rows";
  }
}

TEST(IrregularTree, SolvesTheTraceSystem) {
  for (const bool symmetric : {true, false})
    for (const bool transposed : {false, true}) {
      const Network network(symmetric);
      const Matrix<Complex> exchange = network.exchange(transposed);
      for (const auto& [single, tolerance] : {std::pair{false, 0.0}, {false, 1e-12}, {true, 1e-5}}) {
        const auto tree =
            TraceTree::create(PETSC_COMM_WORLD, network.hierarchy(), {single, symmetric, tolerance, {}, {}});
        network.feed(*tree);
        const LevelRecord leaves = tree->records()[0];
        EXPECT_EQ(reduced(PETSC_COMM_WORLD, leaves.traces - leaves.skeleton, MPI_SUM) > 100, tolerance > 0);
        for (const bool fast : {false, single})
          expect_exchange(network, *tree, exchange, {transposed, fast}, single ? 1e-5 : 1e-12);
      }
    }
}

TEST(IrregularTree, TakesNewMapsForSomeLeaves) {
  Network network(false);
  const auto tree = TraceTree::create(PETSC_COMM_WORLD, network.hierarchy(), {false, false, 1e-12, {}, {}, true});
  EXPECT_EQ(network.feed(*tree), Network::leaves);
  for (const std::vector<int>& changed : {std::vector{0}, {}, {22}, {4, 5, 17}, {0}}) {
    std::vector<int> own;
    for (const int leaf : changed) {
      network.draw_map(leaf);
      if (network.owns(leaf)) own.push_back(leaf);
    }
    tree->reopen(own);
    EXPECT_LE(network.feed(*tree), 4 * length(changed));
    expect_exchange(network, *tree, network.exchange(false), {}, 1e-12);
  }
}

}  // namespace
}  // namespace fpm::test
