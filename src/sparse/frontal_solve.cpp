#include "sparse/frontal.hpp"

namespace fpm {

// x_B -= A_BK inv(A_KK) x_K
template <class S>
template <class T>
void FrontalFactors<S>::substitute_forward(View<T> x, View<T> scratch, bool transposed) const {
  S* values = panels[transposed ? 1 : 0].data;
  const std::uint16_t* places = others.data;
  for (int i = 0, first = 0; i < fronts.rows; first += fronts.data[i++].pivots) {
    const auto [width, height] = fronts.data[i];
    const View<S> panel(values, width + height, width);
    const View<T> change = scratch.columns(0, height);
    std::fill_n(change.data, change.size(), T{});
    multiply_add(1, x.columns(first, width), panel.block(width, 0, height, width), Op::transposed, change);
    for (int row = 0; row < x.rows; ++row)
      for (int j = 0; j < height; ++j) x(row, places[j]) += change(row, j);
    values += panel.size();
    places += height;
  }
}

// x_K = inv(A_KK) (x_K - A_KB x_B)
template <class S>
template <class T>
void FrontalFactors<S>::substitute_backward(View<T> x, View<T> scratch, bool transposed) const {
  S* values = panels[transposed ? 0 : 1].data + panels[0].rows;
  const std::uint16_t* places = others.data + others.rows;
  for (int i = fronts.rows - 1, first = interior; i >= 0; --i) {
    const auto [width, height] = fronts.data[i];
    const View<S> panel(values -= (width + height) * width, width + height, width);
    const View<T> known = scratch.columns(0, panel.rows), solved = x.columns(first -= width, width);
    places -= height;
    std::copy_n(solved.data, solved.size(), known.data);
    for (int row = 0; row < x.rows; ++row)
      for (int j = 0; j < height; ++j) assign(known(row, width + j), x(row, places[j]));
    std::fill_n(solved.data, solved.size(), T{});
    multiply_add(1, known, panel, Op::plain, solved);
  }
}

#define FPM_INSTANTIATE(S, T)                                                        \
  template void FrontalFactors<S>::substitute_forward(View<T>, View<T>, bool) const; \
  template void FrontalFactors<S>::substitute_backward(View<T>, View<T>, bool) const
FPM_INSTANTIATE(float, std::complex<float>);
FPM_INSTANTIATE(std::complex<float>, std::complex<float>);
FPM_INSTANTIATE(float, Complex);
FPM_INSTANTIATE(std::complex<float>, Complex);
FPM_INSTANTIATE(double, Complex);
FPM_INSTANTIATE(Complex, Complex);

}  // namespace fpm
