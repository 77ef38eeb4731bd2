// Inverses by recursion, so that nearly all the work is products. At the orders of the links, mostly under 100, that is
// several times faster than LAPACK's factorization and inversion.
#include <cmath>
#include <cstdint>
#include <limits>

#include "dense/algebra.hpp"
#include "dense/invert_in_order.hpp"
#include "platform/simd.hpp"
#include "support/error.hpp"
#include "support/phase.hpp"

namespace fpm {
namespace {

constexpr int panel = 8;  // columns that are eliminated without products

int whole_panels(int count) { return (count + panel - 1) / panel * panel; }

template <class Int, int Bytes>
FPM_INLINE Int largest_lane(Vector<Int, Bytes> value) {
  if constexpr (Bytes == 2 * sizeof(Int)) {
    return std::max<Int>(value[0], value[1]);
  } else {
    Vector<Int, Bytes / 2> halves[2];
    save(value, halves);
    return largest_lane<Int, Bytes / 2>(halves[0] > halves[1] ? halves[0] : halves[1]);
  }
}

// Gauss-Jordan elimination with partial pivoting, on a copy that is padded to whole vectors. Rows stay where they are.
template <class Real>
class GaussJordan {
 public:
  using T = std::complex<Real>;

  explicit GaussJordan(int order)
      : order_(order),
        a_(whole_panels(order), whole_panels(order)),
        pivot_rows_(a_.rows / 2 + panel, a_.rows / 2 + panel),
        pivots_(order),
        tags_(2 * a_.rows, taken) {
    for (int i = 0; i < 2 * order; ++i) tags_[i] = i / 2;
    while (tag_mask_ < order) tag_mask_ = 2 * tag_mask_ + 1;
  }

  // False if the matrix is singular, which is then left as it was.
  bool invert(View<T> matrix) {
    std::fill_n(a_.data, a_.size(), T{});
    copy_block(matrix, a_);
    if (!eliminate(0, order_)) return false;
    for (int j = 0; j < order_; ++j) {
      const T* from = a_.column(j);
      T* to = matrix.column(pivots_[j]);
      for (int i = 0; i < matrix.rows; ++i) assign(to[i], from[pivots_[i]]);
    }
    return true;
  }

 private:
  using Int = std::conditional_t<sizeof(Real) == 4, std::int32_t, std::int64_t>;
  static constexpr Int taken = -1;

  // Turns the columns from `first` to `end` into the transformation that would make them unit vectors.
  bool eliminate(int first, int end) {
    if (end - first <= panel) {
      bool regular = true;
      with_simd(vector_bytes(), [&](auto bytes) FPM_INLINE_LAMBDA {
        for (int k = first; k < end && regular; ++k) regular = pivot_on<bytes>(k, first);
      });
      count_flops(8.0 * order_ * (end - first) * (end - first));
      return regular;
    }
    const int middle = first + whole_panels((end - first) / 2);
    if (!eliminate(first, middle)) return false;
    transform(first, middle, a_.columns(middle, end - middle));
    if (!eliminate(middle, end)) return false;
    transform(middle, end, a_.columns(first, middle - first));
    return true;
  }

  void transform(int first, int end, View<T> others) {
    const View<T> rows(pivot_rows_.data, end - first, others.cols);
    const int* pivots = &pivots_[first];
    for (int j = 0; j < others.cols; ++j) {
      T* column = others.column(j);
      for (int k = 0; k < rows.rows; ++k) {
        assign(rows(k, j), column[pivots[k]]);
        assign(column[pivots[k]], T{});
      }
    }
    multiply_add(1, a_.columns(first, end - first), rows, Op::plain, others);
  }

  // The bits of positive numbers compare like integers, so the last ones can carry the number of the row.
  template <int Bytes>
  FPM_INLINE int row_of_largest(const T* column) const {
    const Int size_mask = std::numeric_limits<Int>::max() & ~tag_mask_;
    Vector<Int, Bytes> best{};
    best += taken;
    for (int i = 0; i < a_.rows; i += Bytes / sizeof(T)) {
      const auto bits = load<Int, Bytes>(reinterpret_cast<const Int*>(column + i));
      const auto key = (bits & size_mask) | load<Int, Bytes>(&tags_[2 * i]);
      best = key > best ? key : best;
    }
    return static_cast<int>(largest_lane<Int, Bytes>(best) & tag_mask_);
  }

  // Eliminates with column k in the panel that starts at `first`.
  template <int Bytes>
  FPM_INLINE bool pivot_on(int k, int first) {
    using V = Vector<Real, Bytes>;
    constexpr auto lanes = std::make_index_sequence<Bytes / sizeof(Real)>{};
    const View<T> a = a_;
    const int row = pivots_[k] = row_of_largest<Bytes>(a.column(k));
    const Real scale = 1 / magnitude(a(row, k));
    const T pivot = a(row, k) * scale;
    const T inverse = std::conj(pivot) * (scale / (pivot.real() * pivot.real() + pivot.imag() * pivot.imag()));
    if (!std::isfinite(magnitude(inverse))) return false;

    Real real[panel], imag[panel];
#pragma GCC unroll 8
    for (int j = 0; j < panel; ++j) real[j] = a(row, first + j).real(), imag[j] = a(row, first + j).imag();
    V minus_one{};
    for (std::size_t lane = 0; lane < lanes.size(); lane += 2) minus_one[lane] = -1;
    Int* tags = tags_.data();
    for (int i = 0; i < a.rows; i += Bytes / sizeof(T)) {
      const auto entries = [&](int j)
                               FPM_INLINE_LAMBDA { return load<Real, Bytes>(reinterpret_cast<Real*>(&a(i, j))); };
      const auto tag = load<Int, Bytes>(tags + 2 * i);
      const auto in_row = tag == row;
      const V column = in_row ? minus_one : entries(k);
      const V factors = -(column * inverse.real() + times_i(column, lanes) * inverse.imag());
      const V turned = times_i(factors, lanes);
#pragma GCC unroll 8
      for (int j = 0; j < panel; ++j)
        save((in_row ? V{} : entries(first + j)) + factors * real[j] + turned * imag[j], &a(i, first + j));
      save(factors, &a(i, k));
      save(tag | in_row, tags + 2 * i);
    }
    return true;
  }

  int order_;
  Matrix<T> a_, pivot_rows_;
  std::vector<int> pivots_;
  std::vector<Int> tags_;  // for both parts of each row: its number, until it has been a pivot's
  Int tag_mask_ = 1;
};

// Below this order the copies cost more than symmetry saves.
constexpr int smallest_split = 64;

// Rounding errors grow with the multipliers. Partial pivoting leaves those of a whole block at about a quarter of this.
constexpr int largest_multiplier = 8;

// The mean of the two triangles is the inverse of a nearby symmetric matrix, which neither is on its own.
template <class Real>
bool invert_with_pivoting(View<std::complex<Real>> a) {
  mirror_lower(a);
  if (!GaussJordan<Real>(a.rows).invert(a)) return false;
  const Matrix<std::complex<Real>> flipped(a.rows, a.rows);
  copy_transposed(a, flipped);
  with_simd(vector_bytes(), [&](auto) {
    for (int j = 0; j < a.cols; ++j) {
      Real* __restrict to = reinterpret_cast<Real*>(a.column(j));
      const Real* __restrict from = reinterpret_cast<Real*>(flipped.column(j));
      for (int i = 0; i < 2 * a.rows; ++i) to[i] = (to[i] + from[i]) / 2;
    }
  });
  return true;
}

// With W = B inv(A) and S = C - W B',   inv [A B'; B C] = [inv(A) + W' inv(S) W, .; -inv(S) W, inv(S)].
// Where A is a poor pivot, which shows in W, the whole matrix is inverted with pivoting.
template <class Real>
bool invert_by_halves(View<std::complex<Real>> whole) {
  using T = std::complex<Real>;
  if (whole.rows < smallest_split) return invert_with_pivoting(whole);
  const int m = whole.rows / (2 * panel) * panel, n = whole.rows - m;
  const View<T> a = whole.block(0, 0, m, m), b = whole.block(m, 0, n, m), c = whole.block(m, m, n, n);
  const View<T> above = whole.block(0, m, m, n), inverse = above.columns(0, m);
  copy_block(a, inverse);
  if (!invert_by_halves(inverse)) return invert_with_pivoting(whole);
  const Matrix<T> w = zeros<T>(n, m);
  multiply_add(1, b, inverse, Op::plain, w);
  if (!(largest_part<Real>(w) <= largest_multiplier)) return invert_with_pivoting(whole);

  multiply_add_lower<T>(w, b, Op::transposed, c, -1);
  if (!invert_by_halves(c)) return false;
  copy_block(inverse, a);
  fill(b, T{});
  multiply_add(-1, c, w, Op::plain, b);
  copy_transposed(b, above);
  multiply_add_lower<T>(above, w, Op::plain, a, -1);
  mirror_lower(a);
  return true;
}

// Without pivoting, twice the digits take less time than pivoting does.
template <class Real>
bool invert_in_double(View<std::complex<Real>> a) {
  if constexpr (std::is_same_v<Real, double>) {
    return false;
  } else {
    const Matrix<Complex> wide(a.rows, a.cols);
    convert<float, double>(a, wide);
    if (!invert_in_order<double>(wide)) return false;
    convert<double, float>(wide, a);
    return true;
  }
}

}  // namespace

template <class Real>
void invert(View<std::complex<Real>> a, bool symmetric) {
  if (symmetric && a.rows <= largest_in_order && (invert_in_order(a) || invert_in_double(a))) return;
  if (!(symmetric ? invert_by_halves(a) : GaussJordan<Real>(a.rows).invert(a)))
    throw Error(singular, "The matrix is singular to working precision");
}

// The bits of positive numbers compare like integers, and those of NaN are the largest.
template <class Real>
Real largest_part(View<std::complex<Real>> a) {
  using Int = std::conditional_t<sizeof(Real) == 4, std::int32_t, std::int64_t>;
  Real size = 0;
  with_simd(vector_bytes(), [&](auto) {
    Int largest = 0;
    for (int j = 0; j < a.cols; ++j)
      for (int i = 0; i < 2 * a.rows; ++i) {
        Int bits = 0;
        std::memcpy(&bits, reinterpret_cast<Real*>(a.column(j)) + i, sizeof bits);
        largest = std::max<Int>(largest, bits & std::numeric_limits<Int>::max());
      }
    std::memcpy(&size, &largest, sizeof size);
  });
  return size;
}

template void invert(View<std::complex<float>>, bool);
template void invert(View<Complex>, bool);
template float largest_part(View<std::complex<float>>);
template double largest_part(View<Complex>);

}  // namespace fpm
