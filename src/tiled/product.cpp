// A strip of two vectors of a is copied to the first cache, with its sign, and meets all columns of b where they lie.
// A complex strip is followed by i times itself, so that one real kernel serves both kinds.
#include "support/phase.hpp"
#include "tiled/vectors.hpp"

namespace fpm {
namespace {

constexpr int strip_bytes = 20 << 10;

template <class T, class Simd>
struct StripProduct {
  using V = typename Simd::V;
  static constexpr int parts = parts_of<T>;
  static constexpr int most_depth = strip_bytes / (2 * parts * sizeof(V));

  View<T> a;
  T* b;
  std::ptrdiff_t down, across;  // the strides of op(b)
  Into into;
  View<T> c;
  Part part;

  template <int Rows, int Cols>
  FPM_INLINE void tile(const V* strip, int depth, const T* right, T* corner, bool set) const {
    V sums[Rows][Cols] = {};
    if (!set) {
#pragma GCC unroll 12
      for (int s = 0; s < Cols; ++s) __builtin_prefetch(corner + s * c.stride);
    }
    for (const V* const end = strip + depth * parts * Rows; strip != end; right += down) {
#pragma GCC unroll 2
      for (int p = 0; p < parts; ++p, strip += Rows)
#pragma GCC unroll 12
        for (int s = 0; s < Cols; ++s)
#pragma GCC unroll 2
          for (int r = 0; r < Rows; ++r)
            sums[r][s] += strip[r] * reinterpret_cast<const RealOf<T>*>(right + s * across)[p];
    }
#pragma GCC unroll 12
    for (int s = 0; s < Cols; ++s)
#pragma GCC unroll 2
      for (int r = 0; r < Rows; ++r) {
        T* const place = corner + s * c.stride + r * Simd::step;
        save(set ? sums[r][s] : sums[r][s] + Simd::at(place), place);
      }
  }

  template <int Rows>
  FPM_INLINE void strip(int i, int first, int depth) const {
    V copied[strip_bytes / sizeof(V)];
    const RealOf<T> sign = into == Into::subtract ? -1 : 1;
    for (int l = 0; l < depth; ++l)
#pragma GCC unroll 2
      for (int r = 0; r < Rows; ++r) {
        const V entries = copied[parts * Rows * l + r] = sign * Simd::at(&a(i + r * Simd::step, first + l));
        if constexpr (is_complex<T>) copied[parts * Rows * l + Rows + r] = Simd::turned(entries);
      }
    const bool set = into == Into::set && first == 0;
    const int end = part == Part::lower ? std::min(c.cols, i + Rows * Simd::step) : c.cols;
    const T* const right = b + first * down;
    int j = 0;
    for (; j + 6 <= end && end - j != 8; j += 6) tile<Rows, 6>(copied, depth, right + j * across, &c(i, j), set);
    for (; j + 4 <= end; j += 4) tile<Rows, 4>(copied, depth, right + j * across, &c(i, j), set);
    for (; j + 2 <= end; j += 2) tile<Rows, 2>(copied, depth, right + j * across, &c(i, j), set);
    if (j < end) tile<Rows, 1>(copied, depth, right + j * across, &c(i, j), set);
  }

  FPM_INLINE void run() const {
    const int pieces = std::max(a.cols - 1, 0) / most_depth + 1;
    for (int piece = 0; piece < pieces; ++piece) {
      const int first = a.cols * piece / pieces, depth = a.cols * (piece + 1) / pieces - first;
      int i = 0;
      for (; c.rows - i > Simd::step; i += 2 * Simd::step) strip<2>(i, first, depth);
      if (i < c.rows) strip<1>(i, first, depth);
    }
  }
};

}  // namespace

template <class T>
void multiply(View<T> a, View<T> b, Op op, Into into, View<T> c, Part part) {
  if (c.size() == 0 || (a.cols == 0 && into != Into::set)) return;
  count_flops((is_complex<T> ? 8.0 : 2.0) * a.cols * static_cast<double>(c.size()) / (part == Part::lower ? 2 : 1));
  with_vectors<T>([&](auto simd) FPM_INLINE_LAMBDA {
    using Product = StripProduct<T, decltype(simd)>;
    if (op == Op::plain)
      Product{a, b.data, 1, b.stride, into, c, part}.run();
    else
      Product{a, b.data, b.stride, 1, into, c, part}.run();
  });
}

#define FPM_INSTANTIATE(T) template void multiply(View<T>, View<T>, Op, Into, View<T>, Part);
FPM_FOR_EACH_SCALAR(FPM_INSTANTIATE)

}  // namespace fpm
