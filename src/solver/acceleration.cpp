#include "solver/acceleration.hpp"

#include <cmath>

#include "dense/simd.hpp"

namespace fpm {
namespace {

void add_multiple(Complex weight, const Complex* from, Complex* to, int count) {
  with_simd(vector_bytes(), [=](auto) {
    for (int i = 0; i < count; ++i) to[i] += times(weight, from[i]);
  });
}

}  // namespace

Acceleration::Acceleration(MPI_Comm comm, const Scaling& scaling, bool transposed, int rows, int columns)
    : comm_(comm), scaling_(scaling), transposed_(transposed) {
  collectively(comm, [&] { residuals_.reshape(rows, columns); });
}

void Acceleration::scale(int first, int count, const Complex* from, Complex* to) const {
  for (int i = 0; i < count; ++i) to[i] = from[i] * scaling_.of_source(first + i, transposed_);
}

// Unlike every other product in the library, this one conjugates its left side.
Complex Acceleration::dot(const Complex* left, const Complex* right) const {
  Complex sum = 0;
  for (int i = 0; i < residuals_.rows; ++i) sum += times(std::conj(left[i]), right[i]);
  reduce(comm_, reinterpret_cast<double*>(&sum), 2, MPI_SUM);
  return sum;
}

View<Complex> Acceleration::new_direction() {
  const int rows = residuals_.rows, columns = residuals_.cols;
  collectively(comm_, [&] { directions_.push_back({zeros<Complex>(rows, columns), Matrix<Complex>(rows, columns)}); });
  return directions_.back().z;
}

void Acceleration::advance(View<Complex> x, Residual& residual, const double* sizes) {
  const Direction& next = directions_.back();
  residual.negated_product(next.z, [&](int j, int first, int count, const Complex* values) {
    scale(first, count, values, &next.image(first, j));
  });
  for (int j = 0; j < x.cols; ++j) {
    Complex *z = next.z.column(j), *image = next.image.column(j);
    const auto multiply = [&](double factor) {
      for (int i = 0; i < x.rows; ++i) z[i] *= factor, image[i] *= factor;
    };
    multiply(1 / sizes[j]);
    for (int k = 0; k + 1 < length(directions_); ++k) {
      const Complex overlap = dot(directions_[k].image.column(j), image);
      add_multiple(-overlap, directions_[k].image.column(j), image, x.rows);
      add_multiple(-overlap, directions_[k].z.column(j), z, x.rows);
    }
    const double norm = std::sqrt(dot(image, image).real());
    multiply(norm > 0 ? 1 / norm : 0);

    // Rounding brings old directions back into a true residual, so all of them are used again.
    for (const Direction& direction : directions_)
      add_multiple(-dot(direction.image.column(j), residuals_.column(j)), direction.z.column(j), x.column(j), x.rows);
  }
}

}  // namespace fpm
