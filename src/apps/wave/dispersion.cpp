#include "apps/wave/dispersion.hpp"

#include <algorithm>
#include <cmath>

namespace fpm::wave {
namespace {

// The fit is singular at two points per wavelength, where k h = pi.
constexpr double largest_fitted_step = 2.5;

// What X or Z multiplies a plane wave by, and the derivative of that with respect to the squared wavenumber.
struct Difference {
  Complex value, slope;
};

// `cosine` is that of the angle between the wave and the axis. With p the phase of one step, these are
// (2 - 2 cos p) / h^2 and cosine^2 sin p / p. Their series cost far less than complex sines, and every node has a fit.
Difference difference(Complex k, double cosine, double spacing) {
  const Complex squared = k * k * (cosine * cosine), squared_phase = squared * (spacing * spacing);
  Complex term = 1, value = 1, slope = 1;
  for (int n = 1; std::norm(term) > 1e-30; ++n) {
    term *= squared_phase * (-1.0 / (2 * n * (2 * n + 1)));
    value += term * (1.0 / (n + 1));
    slope += term;
  }
  return {squared * value, cosine * cosine * slope};
}

struct PlaneWave {
  Difference x, z;

  PlaneWave(Complex k, double cosine, double sine, const Grid& grid)
      : x(difference(k, cosine, grid.x.spacing)), z(difference(k, sine, grid.z.spacing)) {}

  Complex differences(const StencilWeights& w) const {
    return w.x * x.value + w.z * z.value - w.cross * x.value * z.value;
  }
  Complex slope(const StencilWeights& w) const {
    return w.x * x.slope + w.z * z.slope - w.cross * (x.slope * z.value + x.value * z.slope);
  }
};

using Column = std::array<Complex, 3>;

Complex determinant(const Column& a, const Column& b, const Column& c) {
  return a[0] * (b[1] * c[2] - b[2] * c[1]) - a[1] * (b[0] * c[2] - b[2] * c[0]) + a[2] * (b[0] * c[1] - b[1] * c[0]);
}

StencilWeights weights_of(Stencil stencil, double k, const Grid& grid) {
  if (stencil == Stencil::fitted) return fitted_weights(k, grid);
  if (stencil == Stencil::five_point) return {1, 1, 0, 1};
  const double x = grid.x.spacing * grid.x.spacing / 12, z = grid.z.spacing * grid.z.spacing / 12;
  return {1 + k * k * x, 1 + k * k * z, x + z + k * k * x * z, 1};
}

}  // namespace

// Over the angles t = pi/16, 3 pi/16, 5 pi/16 and 7 pi/16, the stencil's residual is made orthogonal to 1, cos 2t and
// cos 4t. With equal spacings it then vanishes at all four. A source's field is inversely proportional to the slope
// of the residual, so the weights are scaled to a mean slope of 1.
StencilWeights fitted_weights(Complex k, const Grid& grid) {
  static const std::array<double, 4> cosines{std::cos(M_PI / 16), std::cos(3 * M_PI / 16), std::cos(5 * M_PI / 16),
                                             std::cos(7 * M_PI / 16)};
  k *= std::min(1.0, largest_fitted_step / (std::abs(k) * grid.coarser_spacing()));
  const auto wave = [&](int n) { return PlaneWave(k, cosines[n], cosines[3 - n], grid); };
  const std::array<PlaneWave, 4> waves{wave(0), wave(1), wave(2), wave(3)};
  Column x{}, z{}, cross{};
  for (std::size_t n = 0; n < waves.size(); ++n) {
    const double cos_2t = 2 * cosines[n] * cosines[n] - 1;
    const std::array<double, 3> tests{1, cos_2t, 2 * cos_2t * cos_2t - 1};
    for (std::size_t m = 0; m < tests.size(); ++m) {
      x[m] += tests[m] * waves[n].x.value;
      z[m] += tests[m] * waves[n].z.value;
      cross[m] -= tests[m] * waves[n].x.value * waves[n].z.value;
    }
  }
  const Column right{4.0 * k * k, 0, 0};
  const StencilWeights w{determinant(right, z, cross), determinant(x, right, cross), determinant(x, z, right),
                         determinant(x, z, cross)};
  Complex slopes = 0;
  for (const PlaneWave& plane : waves) slopes += plane.slope(w);
  const Complex scale = 4.0 / slopes;
  return {scale * w.x, scale * w.z, scale * w.cross, scale * w.mass};
}

double wavenumber_error(Stencil stencil, double k, const Grid& grid) {
  constexpr int directions = 64;
  const StencilWeights w = weights_of(stencil, k, grid);
  double largest = 0;
  for (int n = 0; n < directions; ++n) {
    const double angle = (n + 0.5) * M_PI / (2 * directions);
    const PlaneWave wave(k, std::cos(angle), std::sin(angle), grid);
    largest = std::max(largest, std::abs((wave.differences(w) - w.mass * k * k) / (2 * k * k * wave.slope(w))));
  }
  return largest;
}

}  // namespace fpm::wave
