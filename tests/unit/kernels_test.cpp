// The tuned kernels against plain ones, with each instruction set that the processor has.
#include <numeric>

#include "dense/algebra.hpp"
#include "dense/interpolative.hpp"
#include "platform/simd.hpp"
#include "refine/sparse_product.hpp"
#include "sparse/batch.hpp"
#include "support/solving.hpp"
#include "unit/plain.hpp"

namespace fpm::test {
namespace {

using Single = std::complex<float>;

class Kernels : public AtVectorWidth {
 protected:
  template <class T, class B>
  void expect_products(double tolerance) {
    for (const auto& [m, n, k] : {std::tuple{1, 1, 1},
                                  {1, 23, 37},
                                  {1, 3, 5},
                                  {1, 8, 16},
                                  {1, 41, 9},
                                  {1, 16, 2},
                                  {2, 7, 3},
                                  {7, 13, 4},
                                  {8, 6, 9},
                                  {17, 11, 0},
                                  {29, 17, 21},
                                  {200, 20, 200}})
      for (const Op op : {Op::plain, Op::transposed}) {
        const Matrix<T> a = random_matrix<T>(m, k, random), c = random_matrix<T>(m, n, random);
        const Matrix<B> b = op == Op::plain ? random_matrix<B>(k, n, random) : random_matrix<B>(n, k, random);
        const Matrix<Complex> expected = product(in_double(a), in_double(b, op == Op::transposed));
        for (std::size_t i = 0; i < c.size(); ++i) expected.data[i] = Complex(c.data[i]) - expected.data[i];
        multiply_add(-1, a, b, op, c);
        EXPECT_LT(distance(c, expected), tolerance) << m << " " << n << " " << k;
      }
  }

  // A batch of one random matrix in the last lane, and of identities in the others.
  template <class Real>
  void expect_batch(int parts, bool symmetric, double tolerance) {
    constexpr int side = 11, size = side * side;
    std::vector<std::pair<int, int>> edges;
    std::vector<int> ring;
    for (int u = 0; u < size; ++u) {
      if (u % side > 0) edges.emplace_back(u, u - 1);
      if (u >= side) edges.emplace_back(u, u - side);
      if (u < 2 * side || u % side == 0) ring.push_back(u);
    }
    BitGraph graph(size);
    for (const auto& [u, v] : edges) graph.connect(u, v);
    const EliminationPlan plan(std::move(graph), ring);
    const int lanes = GetParam() / sizeof(Real),
              entries = plan.panel_entries + EliminationPlan::triangle(plan.ring_size());
    const Matrix<Real> storage = zeros<Real>(parts * lanes, 2 * entries);
    const Batch<Real> batch{GetParam(), parts, storage.data, storage.column(symmetric ? 0 : entries)};
    const Matrix<Complex> a = zeros<Complex>(size, size), values = random_matrix<Complex>(size, size, random);
    const auto set = [&](int i, int j, Complex value) {
      a(i, j) = parts == 1 ? value.real() : value;
      for (const int first : {i >= j ? 0 : entries, i <= j ? entries : 0}) {
        Real* entry = storage.column(first + plan.entry(std::max(i, j), std::min(i, j)));
        if (i == j) std::fill_n(entry, lanes, 1);
        entry[lanes - 1] = static_cast<Real>(value.real());
        if (parts == 2) entry[2 * lanes - 1] = static_cast<Real>(value.imag());
      }
    };
    for (int i = 0; i < size; ++i) set(i, i, 6.0 + values(i, i));
    for (const auto& [u, v] : edges) {
      set(plan.positions[u], plan.positions[v], values(u, v));
      set(plan.positions[v], plan.positions[u], symmetric ? values(u, v) : values(v, u));
    }
    std::vector<Real> growth(lanes);
    Buffer scratch;
    Arena arena;
    const Batch<Real> couplings = store_couplings(plan, batch, arena);
    eliminate_interior(plan, batch, growth.data(), scratch);
    const InteriorFactors<Real> factors{couplings, store_panels(plan, batch, arena)};
    const Matrix<Complex> whole = inverse(a),
                          on_ring =
                              in_double(whole.block(plan.interior, plan.interior, plan.ring_size(), plan.ring_size()));
    for (const int sides : {1, most_sides})
      for (const bool inner_source : {false, true})
        expect_substitution(plan, factors, whole, sides, inner_source, tolerance);
    if (parts == 1) return;

    const std::ptrdiff_t skipped = plan.panel_entries * batch.reals();
    invert_negated(plan.ring_size(), Batch<Real>{GetParam(), 2, batch.lower + skipped, batch.upper + skipped},
                   growth.data(), scratch);
    std::vector<int> places(plan.ring_size());
    std::iota(places.begin(), places.end(), 0);
    const Matrix<std::complex<Real>> all(static_cast<int>(on_ring.size()) + column_padding, lanes);
    extract_negated<Real>({GetParam(), 2, batch.lower + skipped, batch.upper + skipped}, places, all);
    const Matrix<Complex> result = in_double(View(all.column(lanes - 1), on_ring.rows, on_ring.cols));
    EXPECT_LT(distance(result, on_ring), tolerance);
  }

  // Condensing, the ring's own inverse, and the interior make a solve. It works in double on the last lanes.
  template <class Real>
  void expect_substitution(const EliminationPlan& plan, const InteriorFactors<Real>& factors, View<Complex> whole,
                           int sides, bool inner_source, double tolerance) {
    const int lanes = GetParam() / sizeof(double), first_lane = factors.panels.lanes() - lanes;
    const Matrix<Complex> b = random_matrix<Complex>(plan.size(), sides, random);
    if (!inner_source) fill(b.block(0, 0, plan.interior, sides), Complex{});
    const Matrix<Complex> x = in_double(b);
    const Matrix<double> work = zeros<double>(2 * lanes, plan.size() * sides);
    const auto in_lanes = [&](const auto& kernel) {
      for (int i = 0; i < work.cols; ++i) {
        const Complex value = x(i / sides, i % sides);
        std::tie(work(lanes - 1, i), work(2 * lanes - 1, i)) = std::pair(value.real(), value.imag());
      }
      kernel(LaneValues<double>{work.data, sides});
      for (int i = 0; i < work.cols; ++i) x(i / sides, i % sides) = {work(lanes - 1, i), work(2 * lanes - 1, i)};
    };
    in_lanes([&](auto values) { condense(plan, factors, first_lane, values); });
    const View<Complex> ring = x.block(plan.interior, 0, plan.ring_size(), sides);
    copy<Complex, Complex>(product(whole.block(plan.interior, plan.interior, ring.rows, ring.rows), ring), ring);
    copy(b.block(0, 0, plan.interior, sides), View<Complex>(x));
    in_lanes([&](auto values) { solve_interior(plan, factors, first_lane, inner_source, values); });
    EXPECT_LT(distance(x, product(whole, b)), tolerance);
  }

  std::mt19937 random{7};
};

TEST_P(Kernels, Products) {
  expect_products<Single, Single>(1e-5);
  expect_products<Single, float>(1e-5);
  expect_products<Complex, Single>(1e-14);
  expect_products<Complex, float>(1e-14);
  expect_products<Complex, Complex>(1e-14);
  expect_products<Complex, double>(1e-14);
}

TEST_P(Kernels, InversesThatNeedPivoting) {
  for (const int order : {0, 2, 3, 4, 5, 9, 31, 70}) {
    const Matrix<Single> single = random_matrix<Single>(order, order, random);
    for (int i = 0; i < order; ++i) single(i, i) = 0;
    const Matrix<Complex> a = in_double(single), expected = inverse(a);
    invert(single);
    invert(a);
    EXPECT_LT(distance(single, expected), 1e-4) << order;
    EXPECT_LT(distance(a, expected), 1e-12) << order;
  }
  EXPECT_THROW(invert(zeros<Complex>(9, 9)), Error);
}

TEST_P(Kernels, InterpolationFindsTheRank) {
  constexpr int rows = 21, cols = 50, rank = 6;
  const Matrix<Complex> low = product(in_double(random_matrix<double>(rows + 1, rank, random)),
                                      in_double(random_matrix<double>(rank, cols, random)));
  const Matrix<double> a(rows + 1, cols);
  for (std::size_t i = 0; i < a.size(); ++i) a.data[i] = low.data[i].real();
  for (const double tolerance : {1e-5, 1e-11}) {
    const Interpolation found = interpolate_rows(a.block(0, 0, rows, cols), tolerance);
    ASSERT_EQ(found.rank(), rank);
    const Matrix<Complex> ordered(rows, cols);
    for (int j = 0; j < cols; ++j)
      for (int i = 0; i < rows; ++i) ordered(i, j) = a(found.order[i], j);
    EXPECT_LT(distance(product(in_double(found.weights, true), ordered.block(0, 0, rank, cols)),
                       ordered.block(rank, 0, rows - rank, cols)),
              tolerance);
  }
}

TEST_P(Kernels, BatchedElimination) {
  for (const int parts : {1, 2})
    for (const bool symmetric : {true, false}) {
      expect_batch<float>(parts, symmetric, 1e-5);
      expect_batch<double>(parts, symmetric, 1e-13);
    }
}

// Bands of each width, in which now and then a row has one entry moved or left out.
TEST_P(Kernels, SparseProducts) {
  constexpr int order = 300, first = 3;
  for (const int width : {1, 2, 5, 9, 17})
    for (const int columns : {1, 3, 4, 7, 8}) {
      const Matrix<Complex> a = zeros<Complex>(order, order + 3 * width),
                            values = random_matrix<Complex>(order, width, random);
      CsrBuilder<Complex> rows;
      for (int i = 0; i < order; ++i, rows.end_row())
        for (int k = 0; k < width; ++k)
          if (const int luck = static_cast<int>(random() % (30 * width)), j = i + 3 * k + (luck == 0); luck != 1)
            rows.add(j, a(i, j) = values(i, k));
      const Matrix<Complex> x = random_matrix<Complex>(a.cols, columns, random),
                            r = zeros<Complex>(order - first, columns);
      subtract_product(std::move(rows).finish(), first, order, x, r);
      for (std::size_t i = 0; i < r.size(); ++i) r.data[i] *= -1;
      EXPECT_LT(distance(r, product(a.block(first, 0, r.rows, a.cols), x)), 1e-14) << width << " " << columns;
    }
}

TEST_P(Kernels, AWholeSolve) {
  for (const char* name : {"symmetric", "convected", "nine_point_scaled"})
    for (const std::string& way : {own_ksp, gmres})
      EXPECT_LE(expect_solves(assemble(form(name, 150, 100)), way + "-pc_fpm_leaf_size 20"), 4);
}

INSTANTIATE_TEST_SUITE_P(VectorBytes, Kernels, testing::Values(16, 32, 64), testing::PrintToStringParamName());

}  // namespace
}  // namespace fpm::test
