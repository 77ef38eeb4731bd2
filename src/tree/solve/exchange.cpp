#include "tree/solve/exchange.hpp"

#include <random>

#include "support/error.hpp"

namespace fpm {
namespace {

template <class T>
double frobenius_norm(View<T> a) {
  double squares = 0;
  for (int j = 0; j < a.cols; ++j)
    for (int i = 0; i < a.rows; ++i) squares += std::norm(Complex(a(i, j)));
  return std::sqrt(squares);
}

}  // namespace

template <class Real>
Dense<Real> Series<Real>::calibrate(DenseView<Real> x, SeriesControl control) {
  using T = std::complex<Real>;
  // A random row stands for the sources of later solves, which x need not resemble.
  const int rows = x.rows + 1, cols = x.cols;
  const Dense<Real> field(rows, cols), incident(rows, cols), total = zeros<T>(rows, cols);
  copy<T, T>(x, field);
  std::minstd_rand random;
  std::uniform_real_distribution<Real> uniform(-1, 1);
  for (int j = 0; j < cols; ++j) field(x.rows, j) = {uniform(random), uniform(random)};

  const auto given = [&](View<T> a) { return frobenius_norm(a.block(0, 0, x.rows, cols)); };
  const auto probe = [&](View<T> a) { return frobenius_norm(a.block(x.rows, 0, 1, cols)); };
  const double given_start = given(field), probe_start = probe(field);
  for (exchanges_ = 0;
       given(field) > control.tolerance * given_start || !(probe(field) <= control.tolerance * probe_start);
       ++exchanges_) {
    const double left = probe(field) / probe_start;
    if (!(left < 1e6) || exchanges_ == control.most_exchanges)
      throw Error(not_converged, "The series exchange between two blocks ", left < 1 ? "is too slow" : "diverges",
                  ": after ", exchanges_, " exchanges the traces are ", left,
                  " times as large as at first. Waves must be able to leave ",
                  "the blocks. Use -pc_fpm_exchange direct", left < 1 ? ", or raise -pc_fpm_series_max_it" : "");
    add_term<T>(field, Op::transposed, total, incident);
  }
  Dense<Real> result(x.rows, cols);
  copy<T, T>(total.block(0, 0, x.rows, cols), result);
  return result;
}

template class Series<float>;
template class Series<double>;

}  // namespace fpm
