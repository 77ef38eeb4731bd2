#include "solver/acceleration.hpp"

#include <cmath>

#include "dense/simd.hpp"

namespace fpm {
namespace {

// The least part of a residual that a step must remove, for what is left to lead somewhere new.
constexpr double progress = 0.7;

void add_multiple(Complex weight, const Complex* from, Complex* to, int count) {
  with_simd(vector_bytes(), [=](auto) {
    for (int i = 0; i < count; ++i) to[i] += times(weight, from[i]);
  });
}

// Unlike every other product in the library, this one conjugates its left side.
template <int Bytes, std::size_t... Lane>
FPM_INLINE Complex inner_product(const Complex* left, const Complex* right, int count,
                                 std::index_sequence<Lane...> lanes) {
  constexpr int step = Bytes / sizeof(Complex);
  Vector<double, Bytes> real{}, imag{};
  int i = 0;
  for (; i + step <= count; i += step) {
    const auto a = load<double, Bytes>(reinterpret_cast<const double*>(left + i));
    const auto b = load<double, Bytes>(reinterpret_cast<const double*>(right + i));
    real += a * b;
    imag += times_i(a, lanes) * b;
  }
  Complex sum((real[Lane] + ...), (imag[Lane] + ...));
  for (; i < count; ++i) sum += times(std::conj(left[i]), right[i]);
  return sum;
}

}  // namespace

Acceleration::Acceleration(MPI_Comm comm, const Scaling& scaling, bool transposed, int rows, int columns)
    : comm_(comm), scaling_(scaling), transposed_(transposed) {
  collectively(comm, [&] { residuals_.reshape(rows, columns); });
}

void Acceleration::scale(int first, int count, const Complex* from, Complex* to) const {
  std::array<double, 512> weights;
  for (int done = 0, part = 0; done < count; done += part) {
    part = std::min<int>(weights.size(), count - done);
    scaling_.of_sources(first + done, part, transposed_, weights.data());
    for (int i = 0; i < part; ++i) to[done + i] = from[done + i] * weights[i];
  }
}

Complex Acceleration::dot(const Complex* left, const Complex* right) const {
  Complex sum = 0;
  with_simd(vector_bytes(), [&](auto bytes) FPM_INLINE_LAMBDA {
    sum = inner_product<bytes>(left, right, residuals_.rows, std::make_index_sequence<bytes / sizeof(double)>{});
  });
  reduce(comm_, reinterpret_cast<double*>(&sum), 2, MPI_SUM);
  return sum;
}

void Acceleration::replace_stalled_residuals(const Residual::Keep& keep) const {
  std::array<Complex, 512> part;
  for (int j = 0; j < residuals_.cols; ++j)
    for (int first = 0, count = 0; stalled_[j] && first < residuals_.rows; first += count) {
      count = std::min<int>(part.size(), residuals_.rows - first);
      for (int i = 0; i < count; ++i)
        part[i] = directions_.back().image(first + i, j) / scaling_.of_source(first + i, transposed_);
      keep(j, first, count, part.data());
    }
}

View<Complex> Acceleration::new_direction() {
  const int rows = residuals_.rows, columns = residuals_.cols;
  collectively(comm_, [&] { directions_.push_back({zeros<Complex>(rows, columns), Matrix<Complex>(rows, columns)}); });
  return directions_.back().z;
}

void Acceleration::advance(View<Complex> x, Residual& residual, const double* sizes,
                           const Residual::Measures& measures) {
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

    // Rounding brings old directions back into a true residual, so all of them are used again. Their sum takes the
    // place of the residual, so that x is rounded once.
    Complex* r = residuals_.column(j);
    std::array<Complex, most_steps> parts;
    for (int k = 0; k < steps(); ++k) parts[k] = dot(directions_[k].image.column(j), r);
    stalled_[j] = norm > 0 && std::abs(parts[steps() - 1]) < progress * measures[j].scaled;
    std::fill_n(r, x.rows, Complex{});
    for (int k = 0; k < steps(); ++k) add_multiple(parts[k], directions_[k].z.column(j), r, x.rows);
    add_multiple(-1, r, x.column(j), x.rows);
  }
}

}  // namespace fpm
