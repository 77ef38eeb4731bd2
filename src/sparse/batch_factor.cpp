#include <algorithm>

#include "dense/lanes.hpp"
#include "dense/matrix.hpp"
#include "sparse/batch.hpp"
#include "support/phase.hpp"

namespace fpm {
namespace {

// result[target(i + r, j + s)] -= (row i + r of left) . (row j + s of right), for rows of `depth` numbers.
// On the diagonal, only for s <= r.
template <int Rows, int Cols, bool Diagonal, class Array, class Target>
FPM_INLINE void update_tile(Array result, const Target& target, Array left, Array right, int depth, int i, int j) {
  typename Array::Number sums[Rows][Cols];
#pragma GCC unroll 4
  for (int r = 0; r < Rows; ++r)
#pragma GCC unroll 4
    for (int s = 0; s < (Diagonal ? r + 1 : Cols); ++s) sums[r][s] = result[target(i + r, j + s)];
  for (int k = 0; k < depth; ++k) {
    typename Array::Number rights[Cols];
#pragma GCC unroll 4
    for (int s = 0; s < Cols; ++s) rights[s] = right[(j + s) * depth + k];
#pragma GCC unroll 4
    for (int r = 0; r < Rows; ++r) {
      const auto factor = left[(i + r) * depth + k];
#pragma GCC unroll 4
      for (int s = 0; s < (Diagonal ? r + 1 : Cols); ++s) sums[r][s].subtract(factor, rights[s]);
    }
  }
#pragma GCC unroll 4
  for (int r = 0; r < Rows; ++r)
#pragma GCC unroll 4
    for (int s = 0; s < (Diagonal ? r + 1 : Cols); ++s) result.set(target(i + r, j + s), sums[r][s]);
}

// The side of the square of sums that fits the registers.
template <class Array>
constexpr int tile_side = sizeof(typename Array::Number::V) == 64 || Array::Number::parts == 1 ? 3 : 2;

// The same for all 0 <= j <= i < order.
template <class Array, class Target>
FPM_INLINE void update_triangle(Array result, const Target& target, Array left, Array right, int depth, int order) {
  constexpr int side = tile_side<Array>;
  int i = 0;
  for (; i + side <= order; i += side) {
    for (int j = 0; j < i; j += side) update_tile<side, side, false>(result, target, left, right, depth, i, j);
    update_tile<side, side, true>(result, target, left, right, depth, i, i);
  }
  for (; i < order; ++i) {
    int j = 0;
    for (; j + side <= i + 1; j += side) update_tile<1, side, false>(result, target, left, right, depth, i, j);
    for (; j <= i; ++j) update_tile<1, 1, false>(result, target, left, right, depth, i, j);
  }
}

// Eliminates the pivots of one panel within it. Leaves the multipliers there, and the unscaled columns in `unscaled`.
template <class Array, class V>
FPM_INLINE void factor_panel(int width, int height, int sides, const Array* panel, const Array* unscaled, V& growth) {
  for (int k = 0; k < width; ++k) {
    const auto reciprocal = panel[0][k * width + k].reciprocal();
    V squares[2] = {};
    for (int side = 0; side < sides; ++side) {
      panel[side].set(k * width + k, reciprocal);
      for (int i = k + 1; i < height; ++i) {
        const auto entry = panel[side][i * width + k];
        squares[side] += entry.squared_modulus();
        unscaled[side].set(i * width + k, entry);
        panel[side].set(i * width + k, entry.times(reciprocal));
      }
    }
    growth += squares[0] * squares[sides - 1] * reciprocal.squared_modulus();
    for (int side = 0; side < sides; ++side)
      for (int j = k + 1; j < width; ++j) {
        const auto right = unscaled[sides - 1 - side][j * width + k];
        for (int i = j; i < height; ++i) {
          auto entry = panel[side][i * width + j];
          entry.subtract(panel[side][i * width + k], right);
          panel[side].set(i * width + j, entry);
        }
      }
  }
}

template <class Real, int Bytes, int Parts>
FPM_INLINE void eliminate_panels(const EliminationPlan& plan, const Batch<Real>& batch, View<Real> scratch,
                                 Real* growth) {
  using Array = LaneArray<Real, Bytes, Parts>;
  const int sides = batch.sides();
  const Array entries[2] = {{batch.lower}, {batch.upper}}, unscaled[2] = {{scratch.column(0)}, {scratch.column(1)}};
  auto total_growth = load<Real, Bytes>(growth);
  for (const auto [first, width, height, start, rows, inner_height] : plan.panels) {
    const Array panel[2] = {entries[0] + start, entries[1] + start};
    factor_panel(width, height, sides, panel, unscaled, total_growth);
    const auto target = [targets = plan.targets.data(), updates = plan.updates.data() + rows + width](int i, int j) {
      return targets[updates[j].first + i] + updates[j].shift;
    };
    for (int side = 0; side < sides; ++side)
      update_triangle(entries[side], target, panel[side] + width * width, unscaled[sides - 1 - side] + width * width,
                      width, height - width);
  }
  save(total_growth, growth);
}

// The sweep operator. Sweeping the pivots K, with P = inv(A[K, K]) and O the others, sets
//   A[O, O] -= A[O, K] P A[K, O],   A[O, K] *= P,   A[K, O] = P A[K, O],   A[K, K] = -P.
// It keeps symmetry, and after all pivots A is -inv(A).
template <class Real, int Bytes>
class SweepOperator {
 public:
  static constexpr int block = 12;
  static int scratch_numbers(int order) { return block * (block + 4 * order); }

  FPM_INLINE SweepOperator(int order, const Batch<Real>& batch, Real* scratch)
      : order_(order), sides_(batch.sides()), triangles_{{batch.lower}, {batch.upper}}, scratch_{scratch} {}

  FPM_INLINE void run(Real* growth) const {
    auto total_growth = load<Real, Bytes>(growth);
    for (int first = 0; first < order_; first += block)
      sweep_block(first, std::min(block, order_ - first), total_growth);
    save(total_growth, growth);
  }

 private:
  using Array = LaneArray<Real, Bytes, 2>;
  using Number = typename Array::Number;

  // Entry (i, j) of A on side 0, and of A' on side 1.
  FPM_INLINE Array place(int side, int i, int j) const {
    return i >= j ? triangles_[side] + (EliminationPlan::triangle(i) + j)
                  : triangles_[1 - side] + (EliminationPlan::triangle(j) + i);
  }

  // One pivot at a time, on a small full matrix.
  static FPM_INLINE void sweep_square(Array a, int order, typename Number::V& growth) {
    for (int k = 0; k < order; ++k) {
      const Number reciprocal = a[k * order + k].reciprocal();
      growth += reciprocal.squared_modulus();
      a.set(k * order + k, -Number{typename Number::V{} + 1, {}});
      for (int j = 0; j < order; ++j) a.set(k * order + j, a[k * order + j].times(reciprocal));
      for (int i = 0; i < order; ++i) {
        if (i == k) continue;
        const Number factor = a[i * order + k];
        a.set(i * order + k, Number{});
        for (int j = 0; j < order; ++j) {
          Number entry = a[i * order + j];
          entry.subtract(factor, a[k * order + j]);
          a.set(i * order + j, entry);
        }
      }
    }
  }

  // result -= left * right', where right is square.
  static FPM_INLINE void update_rows(Array result, Array left, Array right, int rows, int width) {
    constexpr int side = tile_side<Array>;
    const auto target = [width](int i, int j) { return i * width + j; };
    int i = 0;
    for (; width == block && i + side <= rows; i += side)
      for (int j = 0; j < width; j += side) update_tile<side, side, false>(result, target, left, right, width, i, j);
    for (; i < rows; ++i) {
      int j = 0;
      for (; j + side <= width; j += side) update_tile<1, side, false>(result, target, left, right, width, i, j);
      for (; j < width; ++j) update_tile<1, 1, false>(result, target, left, right, width, i, j);
    }
  }

  FPM_INLINE void sweep_block(int first, int width, typename Number::V& growth) const {
    const int others = order_ - width, size = block * order_;
    const auto other = [first, width](int i) { return i < first ? i : i + width; };
    const Array square = scratch_, rest = scratch_ + block * block;
    const Array columns[2] = {rest, rest + size}, swept[2] = {rest + 2 * size, rest + 3 * size};

    for (int i = 0; i < width; ++i)
      for (int j = 0; j < width; ++j) square.set(i * width + j, place(0, first + i, first + j)[0]);
    sweep_square(square, width, growth);
    for (int side = sides_ - 1; side >= 0; --side)
      for (int i = 0; i < width; ++i)
        for (int j = 0; j <= i; ++j)
          place(side, first + i, first + j).set(0, square[side == 0 ? i * width + j : j * width + i]);

    for (int side = 0; side < sides_; ++side) {
      for (int i = 0; i < width; ++i)
        for (int j = 0; j < width; ++j) square.set(i * width + j, place(side, first + j, first + i)[0]);
      for (int i = 0; i < others; ++i)
        for (int k = 0; k < width; ++k) {
          columns[side].set(i * width + k, place(side, other(i), first + k)[0]);
          swept[side].set(i * width + k, Number{});
        }
      update_rows(swept[side], columns[side], square, others, width);
      for (int i = 0; i < others; ++i)
        for (int k = 0; k < width; ++k) place(side, other(i), first + k).set(0, swept[side][i * width + k]);
    }
    const auto target = [other](int i, int j) { return EliminationPlan::triangle(other(i)) + other(j); };
    for (int side = 0; side < sides_; ++side)
      update_triangle(triangles_[side], target, swept[side], columns[sides_ - 1 - side], width, others);
  }

  int order_, sides_;
  Array triangles_[2];
  Array scratch_;
};

}  // namespace

template <class Real>
void eliminate_interior(const EliminationPlan& plan, const Batch<Real>& batch, Real* growth, Buffer& scratch) {
  int largest = 0;
  for (const EliminationPlan::Panel& panel : plan.panels) largest = std::max(largest, panel.width * panel.height);
  scratch.reserve(sizeof(Real) * largest * batch.reals() * 2);
  const View<Real> unscaled(scratch.as<Real>(), largest * batch.reals(), 2);
  with_simd(batch.vector_bytes, [&](auto bytes) FPM_INLINE_LAMBDA {
    if (batch.parts == 1)
      eliminate_panels<Real, bytes, 1>(plan, batch, unscaled, growth);
    else
      eliminate_panels<Real, bytes, 2>(plan, batch, unscaled, growth);
  });
  count_flops(2 * plan.interior_products * batch.sides() * batch.reals() * batch.parts);
}

template <class Real>
void invert_negated(int order, const Batch<Real>& batch, Real* growth, Buffer& scratch) {
  scratch.reserve(sizeof(Real) * batch.reals() * SweepOperator<Real, 16>::scratch_numbers(order));
  with_simd(batch.vector_bytes, [&](auto bytes) FPM_INLINE_LAMBDA {
    SweepOperator<Real, bytes>(order, batch, scratch.as<Real>()).run(growth);
  });
  count_flops(4.0 * order * order * order * batch.sides() * batch.lanes());
}

template void eliminate_interior(const EliminationPlan&, const Batch<float>&, float*, Buffer&);
template void eliminate_interior(const EliminationPlan&, const Batch<double>&, double*, Buffer&);
template void invert_negated(int, const Batch<float>&, float*, Buffer&);
template void invert_negated(int, const Batch<double>&, double*, Buffer&);

}  // namespace fpm
