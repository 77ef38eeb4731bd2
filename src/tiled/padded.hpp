// The working form of a tile, for T = float, double or their complex numbers.
#pragma once

#include "dense/algebra.hpp"

namespace fpm {

using Single = std::complex<float>;

#define FPM_FOR_EACH_SCALAR(DO) DO(float) DO(double) DO(Single) DO(Complex)

template <class T>
using RealOf = decltype(std::abs(T{}));

template <class T>
constexpr bool is_complex = !std::is_floating_point_v<T>;

// The real numbers in one T.
template <class T>
constexpr int parts_of = is_complex<T> ? 2 : 1;

template <class T>
RealOf<T>* reals(T* values) {
  return reinterpret_cast<RealOf<T>*>(values);
}

// Each column takes whole cache lines, so that kernels need no scalar tails. What lies in the padding means nothing.
template <class T>
class Padded : public View<T> {
 public:
  static constexpr int line = cache_line / sizeof(T);

  Padded() = default;
  Padded(int m, int n) {
    const int lines = (m + line - 1) / line;
    const int height = (lines % 8 == 0 ? lines + 1 : lines) * line;  // or the columns would crowd a few cache sets
    storage_.reserve(sizeof(T) * height * n + cache_line);
    static_cast<View<T>&>(*this) = {storage_.as<T>(), m, n, height};
  }

  static Padded zeros(int m, int n) {
    Padded a(m, n);
    std::fill_n(reals(a.data), parts_of<T> * a.stride * n, 0);
    return a;
  }

  // With more rows, which are zero.
  static Padded copy_of(View<T> a, int rows) {
    Padded b = rows > a.rows ? zeros(rows, a.cols) : Padded(rows, a.cols);
    copy<T, T>(a, b);
    return b;
  }

 private:
  Buffer storage_;
};

enum class Into { set, subtract };
enum class Part { whole, lower };

// c = a op(b), c += a op(b) or c -= a op(b). The rows of a and c are read and written up to a whole cache line.
// For the lower part it computes some entries above the diagonal too.
template <class T>
void multiply(View<T> a, View<T> b, Op op, Into into, View<T> c, Part part = Part::whole);

}  // namespace fpm
