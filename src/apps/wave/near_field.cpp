#include "apps/wave/near_field.hpp"

#include <algorithm>
#include <cmath>
#include <vector>

#include "apps/wave/dispersion.hpp"

namespace fpm::wave {
namespace {

constexpr double reach = 8;  // in cells

// (i/4) H0(z), by the series of J0 and Y0.
Complex exact_field(Complex z) {
  constexpr double euler = 0.5772156649015329;
  Complex factor = Complex(0, M_PI / 2) - std::log(z / 2.0) - euler, term = 1, sum = factor;
  for (int n = 1; std::norm(term) > 1e-24; ++n) {
    term *= -z * z / (4.0 * n * n);
    factor += 1.0 / n;
    sum += term * factor;
  }
  return sum / (2 * M_PI);
}

// A source and a receiver along one axis: the weight of each distance in nodes between the two interpolations.
struct Separations {
  double spacing;
  std::vector<double> weights;

  Separations(const Axis& axis, double source, double receiver, int nodes) : spacing(axis.spacing) {
    const SparseVector reading = lagrange_weights(axis, receiver, nodes);
    for (const Weight& from : lagrange_weights(axis, source, nodes)) {
      for (const Weight& to : reading) {
        const auto distance = static_cast<std::size_t>(std::abs(to.index - from.index));
        weights.resize(std::max(weights.size(), distance + 1));
        weights[distance] += from.value.real() * to.value.real();
      }
    }
  }

  // The weighted sum of lambda^n.
  Complex sum_of_powers(Complex lambda) const {
    Complex sum = 0;
    for (auto weight = weights.rbegin(); weight != weights.rend(); ++weight) sum = sum * lambda + *weight;
    return sum;
  }
};

// On an endless grid. A wave exp(i m theta) along the coarser axis decays as lambda^|n| across it. The path of theta
// passes the branch points, at k h and -k h, on the side of outgoing waves.
Complex grid_field(StencilWeights w, Complex k, Separations along, Separations across) {
  if (along.spacing < across.spacing) {
    std::swap(along, across);
    std::swap(w.x, w.z);
  }
  const int steps = 24 + static_cast<int>(14 / (std::abs(k) * along.spacing));
  Complex sum = 0;
  for (int step = 0; step < steps; ++step) {
    const double t = M_PI * (step + 0.5) / steps;
    const Complex theta_slope(1, -0.5 * std::cos(t));  // theta = t - (i/2) sin t
    const Complex forward = std::exp(Complex(0.5 * std::sin(t), t)), backward = 1.0 / forward;
    const Complex difference = (2.0 - forward - backward) / (along.spacing * along.spacing);
    const Complex side = (w.z - w.cross * difference) / (across.spacing * across.spacing);
    const Complex centre = w.x * difference - w.mass * k * k + 2.0 * side;
    Complex root = std::sqrt(centre * centre - 4.0 * side * side);
    if (std::norm(centre + root) < std::norm(centre - root)) root = -root;
    const Complex lambda = 2.0 * side / (centre + root);
    const Complex waves = (along.sum_of_powers(forward) + along.sum_of_powers(backward)) / 2.0;
    sum += waves * across.sum_of_powers(lambda) * theta_slope / root;
  }
  return sum / (steps * along.spacing * across.spacing);
}

// Of a unit source, with the wavenumber that the medium has at `middle`.
Complex missing_field(const Helmholtz& problem, Point source, Point receiver, Point middle) {
  const Grid& grid = problem.grid();
  const double cell = grid.coarser_spacing(), distance = std::hypot(receiver.x - source.x, receiver.z - source.z);
  if (distance < 1e-6 * cell) return 0;
  Complex k = problem.omega() * problem.model().slowness(middle) * Complex(1, problem.model().loss(middle) / 2);
  k *= std::max(1.0, 0.1 / (std::abs(k) * cell));  // longer waves have the same error, and a sharper integrand
  const int nodes = problem.scheme().interpolation_nodes();
  return exact_field(k * distance) - grid_field(fitted_weights(k, grid), k, {grid.x, source.x, receiver.x, nodes},
                                                {grid.z, source.z, receiver.z, nodes});
}

}  // namespace

Complex near_field_correction(const Helmholtz& problem, const Shot& shot, Point receiver) {
  if (problem.scheme().stencil != Stencil::fitted) return 0;
  const double radius = reach * problem.grid().coarser_spacing();
  Complex correction = 0;
  for (const Source& source : shot) {
    const Point place = source.place;
    if (std::hypot(place.x - receiver.x, place.z - receiver.z) > radius) continue;
    const Point middle{(place.x + receiver.x) / 2, (place.z + receiver.z) / 2};
    Complex missing = missing_field(problem, place, receiver, middle);
    if (problem.grid().free_surface() && place.z + receiver.z < radius)
      missing -= missing_field(problem, {place.x, -place.z}, receiver, middle);
    // The transmission through a jump of density between the two, which keeps the data reciprocal.
    const double here = problem.model().buoyancy(place), there = problem.model().buoyancy(receiver);
    correction += source.strength(problem.omega()) * missing * 2.0 * here / (here + there);
  }
  return correction;
}

}  // namespace fpm::wave
