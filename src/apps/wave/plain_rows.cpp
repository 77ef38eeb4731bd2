// Differences with fixed weights, on point samples of a medium of constant density.
#include <cmath>
#include <vector>

#include "apps/wave/scheme.hpp"

namespace fpm::wave {
namespace {

// One row of the tridiagonal operators along an axis; the matrix is Kx Mz + Mx Kz - k^2 Mx Mz.
struct AxisRow {
  std::array<Complex, 3> stiffness, mass;
};

class PlainRows : public Rows {
 public:
  PlainRows(const Model& model, const Grid& grid, const Patch& patch, Scheme scheme)
      : model_(model), grid_(grid), patch_(patch), scheme_(scheme) {}

  void generate(Complex omega, const RowSink& sink) const override {
    std::vector<AxisRow> x_rows(patch_.nx);
    for (PetscInt n = 0; n < patch_.nx; ++n) x_rows[n] = axis_row(omega, grid_.x, patch_.i + n);
    std::array<std::vector<Complex>, 3> k2{
        {{}, squared_wavenumbers(omega, patch_.j - 1), squared_wavenumbers(omega, patch_.j)}};
    for (PetscInt j = patch_.j; j < patch_.j + patch_.nz; ++j) {
      k2 = {std::move(k2[1]), std::move(k2[2]), squared_wavenumbers(omega, j + 1)};
      const AxisRow z = axis_row(omega, grid_.z, j);
      for (PetscInt n = 0; n < patch_.nx; ++n) {
        const AxisRow& x = x_rows[n];
        const Complex factor = scale(omega, patch_.i + n, j);
        Row row;
        for (int b = 0; b < 3; ++b) {
          for (int a = 0; a < 3; ++a) {
            const Complex mean_k2 = 0.5 * (k2[1][n + 1] + k2[b][n + a]);  // the mean keeps the matrix symmetric
            row[b][a] = factor * (x.stiffness[a] * z.mass[b] + x.mass[a] * (z.stiffness[b] - mean_k2 * z.mass[b]));
          }
        }
        sink(patch_.i + n, j, row);
      }
    }
  }

  Complex scale(Complex omega, PetscInt i, PetscInt j) const override {
    if (!scheme_.row_scaled) return 1;
    const double slowness = model_.slowness(grid_.point(i, j));
    return 1.0 / (slowness * slowness * stretch(omega, grid_.x, i) * stretch(omega, grid_.z, j));
  }

 private:
  // s = 1 + i sigma / omega. Sigma grows with the square of the depth, and a wave of the model's middle speed that
  // crosses the layer and returns keeps exp(-20) of its amplitude.
  Complex stretch(Complex omega, const Axis& axis, double node) const {
    const double depth = axis.depth_in_layer(node);
    return 1.0 + Complex(0, 30 * model_.middle_speed() / (axis.layer * axis.spacing) * depth * depth) / omega;
  }

  AxisRow axis_row(Complex omega, const Axis& axis, PetscInt node) const {
    const std::array<Complex, 3> s{stretch(omega, axis, node - 0.5), stretch(omega, axis, node),
                                   stretch(omega, axis, node + 0.5)};
    const double h = axis.spacing, shared = scheme_.stencil == Stencil::compact ? 1.0 / 12 : 0;
    const Complex before = 1.0 / (s[0] * h * h), after = 1.0 / (s[2] * h * h);
    return {{-before, before + after, -after}, {shared * s[0], (1 - 2 * shared) * s[1], shared * s[2]}};
  }

  // k^2 along line j of the patch, and one node beyond each end.
  std::vector<Complex> squared_wavenumbers(Complex omega, PetscInt j) const {
    std::vector<Complex> line(patch_.nx + 2);
    for (PetscInt n = 0; n < patch_.nx + 2; ++n) {
      const Point p = grid_.point(patch_.i - 1 + n, j);
      const Complex k = omega * model_.slowness(p) * Complex(1, model_.loss(p) / 2);
      line[n] = k * k;
    }
    return line;
  }

  const Model& model_;
  const Grid& grid_;
  Patch patch_;
  Scheme scheme_;
};

}  // namespace

std::unique_ptr<Rows> plain_rows(const Model& model, const Grid& grid, const Patch& patch, Scheme scheme) {
  return std::make_unique<PlainRows>(model, grid, patch, scheme);
}

}  // namespace fpm::wave
