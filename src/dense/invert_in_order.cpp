// The sweep operator. Sweeping the pivots K, with A[K, K] = L D L', takes out their columns C and their rows, leaves
// zeros there, and sets C[K] = -I. Then A -= W inv(D) W' with W = C inv(L'), which loses far fewer digits than a
// product with inv(A[K, K]) would. After all pivots A is -inv(A).
#include "dense/invert_in_order.hpp"

#include <cmath>

#include "dense/algebra.hpp"
#include "dense/lanes.hpp"
#include "support/phase.hpp"

namespace fpm {
namespace {

constexpr int block = 8;  // pivots that are swept at once

constexpr int highest_strip = 16;

// Rounding errors grow with the multipliers, and are a few times those of partial pivoting. That is harmless unless the
// condition, as the largest entries of the matrix and its inverse show it, already costs digits that are needed.
template <class Real>
constexpr Real largest_multiplier = std::is_same_v<Real, float> ? 16 : 256;
template <class Real>
constexpr Real worst_condition = std::is_same_v<Real, float> ? 20 : 1e4;

template <class Real, int Bytes>
class Sweeps {
 public:
  using T = std::complex<Real>;

  FPM_INLINE explicit Sweeps(int order)
      : order_(order),
        padded_((order + unit - 1) / unit * unit),
        storage_(padded_, padded_ + block),
        a_{reinterpret_cast<Real*>(storage_.data), padded_},
        columns_{reinterpret_cast<Real*>(storage_.column(padded_)), block} {}

  FPM_INLINE bool invert(View<T> matrix) {
    read(matrix);
    const Real most = worst_condition<Real> * worst_condition<Real> / largest_square();
    for (int first = 0; first < order_; first += block) {
      take_out(first);
      if (!factor_pivots(first)) return false;
      for (int k = 0; k < std::min(block, order_ - first); ++k)
        if (std::norm(reciprocals_[k]) > most) return false;
      divide();
      if (!update(first)) return false;
    }
    if (!(largest_square() <= most)) return false;
    write_negated(matrix);
    return true;
  }

 private:
  using Strip = Lanes<Real, Bytes, 2>;  // some rows of a column
  using V = typename Strip::V;
  static constexpr int height = Strip::count, unit = std::max(height, block);
  static constexpr int width = std::min(height, Bytes == 64 ? 8 : 4);  // of the tile that the registers hold
  static constexpr auto lanes = std::make_index_sequence<height>{};

  // A matrix that lies strip by strip. This is the real part of an entry, and the imaginary one is `height` further on.
  struct Strips {
    Real* data;
    int cols;

    FPM_INLINE Real* at(unsigned i, int j) const { return data + (i / height * cols + j) * Strip::reals + i % height; }
  };

  // A strip holds only the columns up to its block on the diagonal.
  static FPM_INLINE int end_of_strip(int i) { return i / unit * unit + unit; }

  static FPM_INLINE Strip split(const Real* entries) {
    const V low = load<Real, Bytes>(entries), high = load<Real, Bytes>(entries + height);
    return {every_second<0>(low, high, lanes), every_second<1>(low, high, lanes)};
  }

  // The padding is an identity matrix.
  FPM_INLINE void read(View<T> matrix) const {
    for (int i = 0; i < padded_; i += height) {
      const int end = end_of_strip(i), whole = i + height <= order_ ? std::min(end, order_) : 0;
      for (int j = 0; j < whole; ++j) split(reinterpret_cast<Real*>(&matrix(i, j))).put(a_.at(i, j));
      for (int j = whole; j < end; ++j)
        Strip{row_numbers(lanes) == static_cast<Real>(j - i) ? V{} + 1 : V{}, {}}.put(a_.at(i, j));
      for (int row = i; whole == 0 && row < order_; ++row)
        for (int j = 0; j < order_; ++j) {
          Real* to = a_.at(row, 0) + j * Strip::reals;
          to[0] = matrix(row, j).real(), to[height] = matrix(row, j).imag();
        }
    }
  }

  FPM_INLINE void write_negated(View<T> matrix) const {
    const int whole = order_ / height * height;
    for (int i = 0; i < whole; i += height)
      for (int j = 0, end = std::min(end_of_strip(i), order_); j < end; ++j) {
        const Strip strip = -Strip::at(a_.at(i, j));
        save(parts_in_turn<0>(strip.re, strip.im, lanes), &matrix(i, j));
        save(parts_in_turn<height / 2>(strip.re, strip.im, lanes), &matrix(i + height / 2, j));
      }
    for (int row = whole; row < order_; ++row)
      for (int j = 0; j < order_; ++j) {
        const Real* from = a_.at(row, 0) + j * Strip::reals;
        matrix(row, j) = {-from[0], -from[height]};
      }
  }

  // Of a modulus; NaN if an entry is not finite.
  FPM_INLINE Real largest_square() const {
    V largest{}, faults{};
    for (int i = 0; i < order_; i += height)
      for (int j = 0, end = std::min(end_of_strip(i), order_); j < end; ++j) {
        const V squares = Strip::at(a_.at(i, j)).squared_modulus();
        largest = squares > largest ? squares : largest;
        faults += squares * 0;
      }
    Real result = 0, fault = 0;
    for (int lane = 0; lane < height; ++lane) result = std::max(result, largest[lane]), fault += faults[lane];
    return result + fault;
  }

  FPM_INLINE void take_out(int first) const {
    const Strips a = a_, columns = columns_;
    const int stored_from = first / unit * unit;
    for (int j = 0; j < stored_from; ++j) {
      Real* __restrict to = columns.at(j, 0);
#pragma GCC unroll 8
      for (int k = 0; k < block; ++k) {
        const Real* from = a.at(first + k / height * height, j) + k % height;
        to[k * Strip::reals] = from[0], to[k * Strip::reals + height] = from[height];
      }
    }
    for (int i = stored_from, end = padded_; i < end; i += height)
      for (int k = 0; k < block; ++k) Strip::at(a.at(i, first + k)).put(columns.at(i, k));
  }

  // Replaces the pivots' part of C by -I, and keeps its factors.
  FPM_INLINE bool factor_pivots(int first) {
    using Column = Lanes<Real, block * sizeof(Real), 2>;
    using Part = typename Column::V;
    constexpr int piece = std::min(height, block);
    Column columns[block];
    for (int j = 0; j < block; ++j) {
      Real parts[2][block];
      for (int k = 0; k < block; k += piece)
        for (const int part : {0, 1}) {
          std::memcpy(parts[part] + k, columns_.at(first + k, j) + part * height, piece * sizeof(Real));
          std::memset(columns_.at(first + k, j) + part * height, 0, piece * sizeof(Real));
        }
      columns[j] = Column::at(parts[0]);
      *columns_.at(first + j, j) = -1;
    }
    static constexpr Real from_first_on[2 * block] = {0, 0, 0, 0, 0, 0, 0, 0, 1, 1, 1, 1, 1, 1, 1, 1};
    Part squares{};
#pragma GCC unroll 8
    for (int k = 0; k < block; ++k) {
      const T pivot = columns[k][k];
      reciprocals_[k] = std::conj(pivot) * (1 / (pivot.real() * pivot.real() + pivot.imag() * pivot.imag()));
      const Column multipliers = columns[k].times(reciprocals_[k]);
      squares += multipliers.squared_modulus() * load<Real, sizeof(Part)>(from_first_on + block - k);
      multipliers.put(lower_[k][0]);
#pragma GCC unroll 8
      for (int j = k + 1; j < block; ++j) columns[j].subtract(multipliers, columns[k][j]);
    }
    return is_moderate(squares);
  }

  template <class Squares>
  static FPM_INLINE bool is_moderate(Squares squares) {
    bool moderate = true;
    for (std::size_t lane = 0; lane < sizeof squares / sizeof(Real); ++lane)
      moderate &= squares[lane] <= largest_multiplier<Real> * largest_multiplier<Real>;
    return moderate;
  }

  // C = C inv(L')
  FPM_INLINE void divide() const {
    for (int i = 0; i < order_; i += height) {
      Real* const strip = columns_.at(i, 0);
#pragma GCC unroll 8
      for (int j = 1; j < block; ++j) {
        Strip sum = Strip::at(strip + j * Strip::reals);
#pragma GCC unroll 8
        for (int k = 0; k < j; ++k)
          sum.subtract(Strip::at(strip + k * Strip::reals), T(lower_[k][0][j], lower_[k][1][j]));
        sum.put(strip + j * Strip::reals);
      }
    }
  }

  // tile = kept * tile - left * right'. Those two are parts of strips.
  static FPM_INLINE void subtract_product(V kept, const Real* left, const Real* right, Real* tile) {
    Strip sums[width];
#pragma GCC unroll 8
    for (int j = 0; j < width; ++j) sums[j] = Strip::at(tile + j * Strip::reals).times(Lanes<Real, Bytes, 1>{kept, {}});
#pragma GCC unroll 1
    for (int k = 0; k < block; ++k, left += Strip::reals, right += Strip::reals) {
      const Strip factor = Strip::at(left);
#pragma GCC unroll 8
      for (int j = 0; j < width; ++j) sums[j].subtract(factor, T(right[j], right[height + j]));
    }
#pragma GCC unroll 8
    for (int j = 0; j < width; ++j) sums[j].put(tile + j * Strip::reals);
  }

  template <std::size_t... Lane>
  static FPM_INLINE V row_numbers(std::index_sequence<Lane...>) {
    return V{Lane...};
  }

  FPM_INLINE bool update(int first) const {
    alignas(cache_line) Real multipliers[block * Strip::reals];
    const Strips a = a_, columns = columns_;
    V largest{};
    for (int i = 0; i < order_; i += height) {
      V squares{};
      for (int k = 0; k < block; ++k) {
        const Strip part = Strip::at(columns_.at(i, k)).times(reciprocals_[k]);
        part.put(multipliers + k * Strip::reals);
        squares += part.squared_modulus();
      }
      const V from_pivots = row_numbers(lanes) + static_cast<Real>(i - first);
      squares = from_pivots < block ? V{} : squares;
      largest = squares < largest ? largest : squares;
      const V kept = from_pivots * (from_pivots - (block - 1)) > 0 ? V{} + 1 : V{};  // 0 in the pivots' rows
      for (int j = 0, end = std::min(end_of_strip(i), order_); j < end; j += width)
        subtract_product(first <= j && j < first + block ? V{} : kept, multipliers, columns.at(j, 0), a.at(i, j));
    }
    return is_moderate(largest);
  }

  int order_, padded_;
  Matrix<T> storage_;
  Strips a_, columns_;           // A and C
  Real lower_[block][2][block];  // L, by column, part and row
  T reciprocals_[block];
};

}  // namespace

template <class Real>
bool invert_in_order(View<std::complex<Real>> a) {
  for (int i = 0; i < a.rows; i += highest_strip) {
    const int size = std::min(highest_strip, a.rows - i);
    mirror_lower(a.block(i, i, size, size));
  }
  bool done = false;
  with_simd(vector_bytes(), [&](auto bytes) FPM_INLINE_LAMBDA { done = Sweeps<Real, bytes>(a.rows).invert(a); });
  count_flops(4.0 * a.rows * static_cast<double>(a.size()));
  if (done) mirror_lower(a);
  return done;
}

template bool invert_in_order(View<std::complex<float>>);
template bool invert_in_order(View<Complex>);

}  // namespace fpm
