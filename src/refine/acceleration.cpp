#include "refine/acceleration.hpp"

#include <cmath>

#include "platform/simd.hpp"

namespace fpm {
namespace {

// The least part of a residual that a step must remove, for what is left to lead somewhere new.
constexpr double progress = 0.7;

constexpr int piece = 512;  // rows that stay in the first cache

void multiply(double factor, Complex* values, int count) {
  with_simd(vector_bytes(), [=](auto) {
    for (int i = 0; i < count; ++i) values[i] *= factor;
  });
}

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
  std::array<double, piece> weights;
  for (int done = 0, part = 0; done < count; done += part) {
    part = std::min<int>(weights.size(), count - done);
    scaling_.of_sources(first + done, part, transposed_, weights.data());
    with_simd(vector_bytes(), [&, from = from + done, to = to + done, part](auto) {
      for (int i = 0; i < part; ++i) to[i] = from[i] * weights[i];
    });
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
  std::array<Complex, piece> part;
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
  collectively(comm_, [&] {
    if (!spare_) spare_ = {{rows, columns}, {rows, columns}};
    directions_.push_back(*std::exchange(spare_, std::nullopt));
  });
  fill(directions_.back().z, Complex{});
  return directions_.back().z;
}

void Acceleration::judge_step(bool fast) {
  if (!std::exchange(was_fast_, fast) || !fast) return;
  spare_ = std::move(directions_.back());
  directions_.pop_back();
  stalled_ = {};
}

void Acceleration::advance(View<Complex> x, Residual& residual, const double* sizes,
                           const Residual::Measures& measures) {
  const Direction& next = directions_.back();
  const int last = steps() - 1;
  residual.negated_product(next.z, [&](int j, int first, int count, const Complex* values) {
    scale(first, count, values, &next.image(first, j));
  });
  for (int j = 0; j < x.cols; ++j) {
    Complex* const image = next.image.column(j);
    std::array<Complex, most_steps> overlaps, parts;
    multiply(1 / sizes[j], image, x.rows);
    for (int k = 0; k < last; ++k) {
      overlaps[k] = dot(directions_[k].image.column(j), image);
      add_multiple(-overlaps[k], directions_[k].image.column(j), image, x.rows);
    }
    const double norm = std::sqrt(dot(image, image).real()), unit = norm > 0 ? 1 / norm : 0;
    multiply(unit, image, x.rows);

    // Rounding brings old directions back into a true residual, so all of them are used again.
    for (int k = 0; k <= last; ++k) parts[k] = dot(directions_[k].image.column(j), residuals_.column(j));
    stalled_[j] = norm > 0 && std::abs(parts[last]) < progress * measures[j].scaled;

    for (int first = 0; first < x.rows; first += piece) {
      const int count = std::min(piece, x.rows - first);
      Complex* const z = &next.z(first, j);
      multiply(1 / sizes[j], z, count);
      for (int k = 0; k < last; ++k) add_multiple(-overlaps[k], &directions_[k].z(first, j), z, count);
      multiply(unit, z, count);
      std::array<Complex, piece> sum{};  // so that x is rounded once
      for (int k = 0; k <= last; ++k) add_multiple(parts[k], &directions_[k].z(first, j), sum.data(), count);
      add_multiple(-1, sum.data(), &x(first, j), count);
    }
  }
}

}  // namespace fpm
