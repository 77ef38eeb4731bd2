// Column operations take [D; I] to [Z; N]. They look left: a column is brought up to date when its turn comes, and
// waits for a later turn if its pivot is too small.
#include "tiled/diagonal.hpp"

#include <cmath>
#include <numeric>

#include "support/error.hpp"
#include "support/phase.hpp"
#include "tiled/vectors.hpp"

namespace fpm {
namespace {

// The least ratio of a pivot to its column in each sweep. In the last, a pivot that fails is raised.
constexpr std::array thresholds{0.2, 0.05, 0.01};

template <class T, class Simd>
class DiagonalElimination {
 public:
  using Real = RealOf<T>;
  using V = typename Simd::V;

  DiagonalElimination(List<View<T>> triangles, DiagonalFactors<T>& factors)
      : triangles_(triangles),
        factors_(factors),
        sides_(triangles.count),
        order_(triangles[0].rows),
        top_((order_ + Padded<T>::line - 1) / Padded<T>::line * Padded<T>::line),
        done_(order_),
        weights_(order_),
        signs_(order_, 1) {
    for (int side = 0; side < sides_; ++side) stacks_[side] = Padded<T>::zeros(2 * top_, order_);
  }

  FPM_INLINE void run(double floor) {
    for (const double threshold : thresholds)
      for (int unknown = open_; unknown < order_; ++unknown) {
        if (done_[unknown]) continue;
        Real column = 0;
        for (int side = 0; side < sides_; ++side) column = std::max(column, update(side, unknown));
        T pivot = stacks_[0](unknown, taken_);
        const double size = std::sqrt(squared<Complex>(pivot));
        if (!std::isfinite(size)) throw Error(singular, "A pivot of a front is not finite");
        if (size == 0 || size < std::max(floor, threshold * column)) {
          if (threshold != thresholds.back()) continue;
          if (floor == 0 && size == 0) throw Error(singular, "A pivot of the last front is zero");
          if (floor > 0) pivot += raise(unknown, std::copysign(std::max<Real>(column, 1), std::real(pivot)));
        }
        factors_.pivots.push_back(size);
        take(unknown, pivot);
      }
    for (int side = 0; side < sides_; ++side)
      factors_.inverses[side] = Padded<T>::copy_of(stacks_[side].block(top_, 0, order_, order_), order_);
    if (std::count(signs_.begin(), signs_.end(), -1) > 0) factors_.signs = std::move(signs_);
  }

 private:
  template <int Count>
  FPM_INLINE void subtract_combination(View<T> stack, int i) const {
    V sums[Count] = {}, turned[Count] = {};
    for (int t = 0; t < taken_; ++t) {
#pragma GCC unroll 4
      for (int r = 0; r < Count; ++r) {
        const V entries = Simd::at(&stack(i + r * Simd::step, t));
        sums[r] += entries * std::real(weights_[t]);
        if constexpr (is_complex<T>) turned[r] += entries * weights_[t].imag();
      }
    }
#pragma GCC unroll 4
    for (int r = 0; r < Count; ++r) {
      T* const place = &stack(i + r * Simd::step, taken_);
      if constexpr (is_complex<T>) sums[r] += Simd::turned(turned[r]);
      save(Simd::at(place) - sums[r], place);
    }
  }

  // Brings the column of an unknown to the next free place of a stack. Returns its largest part in Z.
  FPM_INLINE Real update(int side, int unknown) {
    const View<T> stack = stacks_[side], own = triangles_[side], mirror = triangles_[sides_ - 1 - side];
    T* const column = stack.column(taken_);
    for (int i = open_; i < unknown; ++i) assign(column[i], mirror(unknown, i));
    std::copy(&own(unknown, unknown), own.column(unknown) + order_, column + unknown);
    std::fill_n(reals(column + top_), parts_of<T> * top_, 0);
    column[top_ + unknown] = 1;
    for (int t = 0; t < taken_; ++t)
      weights_[t] = stacks_[sides_ - 1 - side](unknown, t) * static_cast<Real>(signs_[t]);

    const int first = open_ / Simd::step * Simd::step, end = top_ + reached_;
    int i = first;
    for (; i + 3 * Simd::step < end; i += 4 * Simd::step) subtract_combination<4>(stack, i);
    for (; i < end; i += Simd::step) subtract_combination<1>(stack, i);
    std::fill(column + first, column + open_, T{});
    V most{};
    for (i = first; i < order_; i += Simd::step) {
      const V entries = Simd::at(column + i);
      most = Simd::larger(most, Simd::larger(entries, -entries));
    }
    return Simd::largest(most);
  }

  Real raise(int unknown, Real amount) {
    factors_.raises.push_back({unknown, amount});
    for (int side = 0; side < sides_; ++side) stacks_[side](unknown, taken_) += amount;
    return amount;
  }

  FPM_INLINE void take(int unknown, T pivot) {
    if constexpr (!is_complex<T>) signs_[taken_] = pivot < 0 ? -1 : 1;
    reached_ = std::max(reached_, unknown + 1);
    const T scale = inverse_root(pivot);
    const int first = open_ / Simd::step * Simd::step;
    for (int side = 0; side < sides_; ++side)
      Simd::scale(scale, &stacks_[side](first, taken_), top_ + reached_ - first);
    factors_.lag = std::max(factors_.lag, reached_ - ++taken_);
    done_[unknown] = true;
    while (open_ < order_ && done_[open_]) ++open_;
  }

  // 1 / sqrt(pivot), or of its size if it is real.
  static FPM_INLINE T inverse_root(T pivot) {
    const double size = std::sqrt(squared<Complex>(pivot));
    if constexpr (is_complex<T>) {
      const double larger = std::sqrt((size + std::abs(pivot.real())) / 2), smaller = pivot.imag() / (2 * larger);
      return T((pivot.real() < 0 ? Complex(smaller, -larger) : Complex(larger, -smaller)) / size);
    } else {
      return static_cast<T>(1 / std::sqrt(size));
    }
  }

  List<View<T>> triangles_;
  DiagonalFactors<T>& factors_;
  int sides_, order_;
  int top_;  // the rows of Z in a stack, with padding
  std::array<Padded<T>, 2> stacks_;
  std::vector<char> done_;
  std::vector<T> weights_;
  std::vector<std::int8_t> signs_;
  int taken_ = 0;
  int open_ = 0, reached_ = 0;  // all unknowns before the first are done, and none from the second on
};

}  // namespace

template <class T>
DiagonalFactors<T> factor_diagonal(List<View<T>> triangles, double floor) {
  DiagonalFactors<T> factors;
  factors.pivots.reserve(triangles[0].rows);
  count_flops((is_complex<T> ? 4.0 : 1.0) * triangles.count * triangles[0].rows *
              static_cast<double>(triangles[0].size()));
  with_vectors<T>([&](auto simd)
                      FPM_INLINE_LAMBDA { DiagonalElimination<T, decltype(simd)>(triangles, factors).run(floor); });
  return factors;
}

#define FPM_INSTANTIATE(T) template DiagonalFactors<T> factor_diagonal(List<View<T>>, double);
FPM_FOR_EACH_SCALAR(FPM_INSTANTIATE)

}  // namespace fpm
