// The kernels of tiles against plain ones, with each instruction set that the processor has.
#include <numeric>

#include "platform/simd.hpp"
#include "support/solving.hpp"
#include "tiled/diagonal.hpp"
#include "tiled/packed.hpp"
#include "unit/plain.hpp"

namespace fpm::test {
namespace {

template <class T>
constexpr double rounding = 300 * std::numeric_limits<RealOf<T>>::epsilon();

class TileKernels : public AtVectorWidth {
 protected:
  template <class Test>
  static void for_each_scalar(const Test& test) {
    test(float{}), test(double{}), test(Single{}), test(Complex{});
  }

  // With NaN in its padding, which must reach no result.
  template <class T>
  Padded<T> random_tile(int m, int n) {
    Padded<T> a(m, n);
    std::fill_n(a.data, a.stride * n, T(NAN));
    copy<T, T>(random_matrix<T>(m, n, random), a);
    return a;
  }

  // The field between two rows of points that lie apart, with phases.
  template <class T>
  static Padded<T> smooth_tile(int m, int n) {
    Padded<T> a(m, n);
    for (int j = 0; j < n; ++j)
      for (int i = 0; i < m; ++i) {
        const double gap = std::hypot(0.1 * (i - j), 1);
        a(i, j) = 0.1 * std::cos(3 * gap) / gap;
        if constexpr (is_complex<T>) a(i, j).imag(0.1 * std::sin(3 * gap) / gap);
      }
    return a;
  }

  template <class T>
  static Matrix<Complex> whole(const Tile<T>& tile) {
    return tile.right ? product(in_double<T>(tile.left), in_double<T>(*tile.right)) : in_double<T>(tile.left);
  }

  std::mt19937 random;
};

TEST_P(TileKernels, Products) {
  for_each_scalar([&](auto scalar) {
    using T = decltype(scalar);
    for (const auto& [m, n, k] : {std::tuple{1, 1, 1}, {3, 8, 5}, {17, 11, 0}, {33, 15, 21}, {50, 50, 350}})
      for (const Op op : {Op::plain, Op::transposed})
        for (const Into into : {Into::set, Into::subtract}) {
          const Padded<T> a = random_tile<T>(m, k), c = random_tile<T>(m, n);
          const Padded<T> b = op == Op::plain ? random_tile<T>(k, n) : random_tile<T>(n, k);
          const Matrix<Complex> expected = product(in_double<T>(a), in_double<T>(b, op == Op::transposed));
          for (int j = 0; j < n && into != Into::set; ++j)
            for (int i = 0; i < m; ++i) expected(i, j) = Complex(c(i, j)) - expected(i, j);
          multiply<T>(a, b, op, into, c);
          EXPECT_LT(distance<T>(c, expected), rounding<T>) << m << " " << n << " " << k;
        }
  });
}

TEST_P(TileKernels, CompressionKeepsItsTolerance) {
  for_each_scalar([&](auto scalar) {
    using T = decltype(scalar);
    const Matrix<Complex> exact = in_double<T>(smooth_tile<T>(101, 90));
    for (const double tol : {1e-2, 1e-5}) {
      const Tile<T> tile = compressed(smooth_tile<T>(101, 90), tol);
      ASSERT_TRUE(tile.right);
      EXPECT_LT(tile.left.cols, 40);
      EXPECT_LT(0.1 * distance<Complex>(whole(tile), exact), tol);
    }
    EXPECT_FALSE(compressed(random_tile<T>(40, 50), 1e-3).right);
    EXPECT_EQ(compressed(Padded<T>::zeros(40, 50), 1e-3).left.cols, 0);
  });
}

TEST_P(TileKernels, SumsOfProductsOfDenseAndLowRankTiles) {
  for_each_scalar([&](auto scalar) {
    using T = decltype(scalar);
    std::vector<Tile<T>> left;
    std::vector<FacingTile<T>> right;
    const Matrix<Complex> expected = zeros<Complex>(70, 61);
    for (int k = 0; k < 16; ++k) {
      const auto tile = [&](int rows, bool dense) {
        return dense ? Tile<T>{smooth_tile<T>(rows, 60 + k), {}, {}} : compressed(smooth_tile<T>(rows, 60 + k), 1e-4);
      };
      measure(left.emplace_back(tile(70, k % 2 == 0)));
      const Tile<T> other = tile(61, k % 4 < 2);
      measure(right.emplace_back(PackedTile(other, 0, PackedTile::Use::product).unpacked<T>()));
      const Matrix<Complex> term = product(whole(left.back()), in_double<Complex>(whole(other), true));
      for (std::size_t i = 0; i < term.size(); ++i) expected.data[i] -= term.data[i];
    }
    const auto c = Padded<T>::zeros(70, 61);
    subtract_products<T>(left.data(), right.data(), length(left), 1e-5, c, Part::whole);
    EXPECT_LT(distance<T>(c, expected), 1e-5);
  });
}

TEST_P(TileKernels, PackedTilesHaveTheDigitsThatTheyNeed) {
  for_each_scalar([&](auto scalar) {
    using T = decltype(scalar);
    for (const auto& [tol, width] : {std::pair<double, int>{3e-3, 1}, {3e-5, 2}, {1e-6, 4}, {0, sizeof(RealOf<T>)}})
      for (const bool dense : {true, false}) {
        Tile<T> tile = dense ? Tile<T>{smooth_tile<T>(75, 53), {}, {}} : compressed(smooth_tile<T>(75, 53), 1e-4);
        measure(tile);
        const Matrix<Complex> exact = whole(tile);
        const PackedTile packed(tile, tol, PackedTile::Use::sum);
        if (dense) {
          EXPECT_EQ(packed.bytes() / (parts_of<T> * exact.size()), static_cast<std::size_t>(width));
        }
        const double bound = 20 * tol + rounding<T>;

        std::vector<int> places(40);
        std::iota(places.rbegin(), places.rend(), 0);
        const auto sum = Padded<T>::zeros(40, 40), turned = Padded<T>::zeros(40, 40);
        packed.add_to<T>(sum, 30, places, 7, places);
        extract<T>(sum, places, places, turned);
        EXPECT_LT(distance<T>(turned, exact.block(30, 7, 40, 40)), bound);

        for (const int count : {1, 2, 5})
          for (const Op op : {Op::plain, Op::transposed}) {
            using W = std::complex<RealOf<T>>;
            const Matrix<W> x = random_matrix<W>(count, op == Op::plain ? 75 : 53, random),
                            y = zeros<W>(count, 128 - x.cols);
            packed.multiply<RealOf<T>>(1, x, op, y);
            EXPECT_LT(distance<W>(y, product(in_double<W>(x), in_double<Complex>(exact, op == Op::transposed))), bound);
          }
      }
  });
}

// inv(D + raises) = N0 S N1'.
TEST_P(TileKernels, DiagonalFactorsInvertTheRaisedTile) {
  for_each_scalar([&](auto scalar) {
    using T = decltype(scalar);
    for (const int order : {1, 6, 45})
      for (const int sides : {1, 2}) {
        const Padded<T> d = random_tile<T>(order, order), mirror(order, order);
        for (int j = 0; j < order; ++j) {
          d(j, j) = j % 3 == 0 ? 0 : j % 2 == 0 ? 9 : -9;
          for (int i = 1; i < order; ++i) {
            if (j == 0) d(i, 0) = d(0, i) = 0;
            if (sides == 1 && i > j) d(j, i) = d(i, j);
          }
        }
        transpose<T>(d, mirror);
        const std::array<View<T>, 2> triangles{d, mirror};
        const DiagonalFactors<T> factors = factor_diagonal<T>({triangles.data(), sides}, 1e-2);
        ASSERT_FALSE(factors.raises.empty());
        const Matrix<Complex> raised = in_double<T>(d), signed_left = in_double<T>(factors.inverses[0]);
        for (const Raise& raise : factors.raises) raised(raise.unknown, raise.unknown) += raise.amount;
        for (int j = 0; j < order; ++j)
          for (int i = 0; i < order; ++i) {
            EXPECT_TRUE(i <= j + factors.lag || signed_left(i, j) == 0.0);
            signed_left(i, j) *= factors.signs.empty() ? 1 : factors.signs[j];
          }
        const Matrix<Complex> found = product(signed_left, in_double<T>(factors.inverses[sides - 1], true));
        EXPECT_LT(distance<Complex>(found, inverse(raised)), 10 * rounding<T>) << order << " " << sides;
      }
  });
}

INSTANTIATE_TEST_SUITE_P(Widths, TileKernels, testing::Values(16, 32, 64));

}  // namespace
}  // namespace fpm::test
