// The fitted scheme in a varying medium. X, Z and X Z take the buoyancy of their edges and cells, and the stretching.
// An entry between two nodes takes the mean of their fitted weights. That keeps the matrix symmetric, and scattering
// from a small change of speed exact at every angle.
#include <algorithm>
#include <cmath>
#include <vector>

#include "apps/wave/averaged_medium.hpp"
#include "apps/wave/dispersion.hpp"

namespace fpm::wave {
namespace {

// s at a node, and 1 / (s h^2) on the edges before and after it.
struct Stretch {
  Complex node;
  std::array<Complex, 2> edges;
};

class FittedRows : public Rows {
 public:
  FittedRows(const Model& model, const Grid& grid, const Patch& patch)
      : model_(model), grid_(grid), patch_(patch), medium_(model, grid, patch) {}

  void generate(Complex omega, const RowSink& sink) const override {
    std::vector<Stretch> x_stretches(patch_.nx);
    for (PetscInt n = 0; n < patch_.nx; ++n) x_stretches[n] = stretch(omega, grid_.x, patch_.i + n);
    Lines lines{{{}, weights_on_line(omega, 0), weights_on_line(omega, 1)}};
    for (PetscInt j = 0; j < patch_.nz; ++j) {
      lines = {std::move(lines[1]), std::move(lines[2]), weights_on_line(omega, j + 2)};
      const Stretch z_stretch = stretch(omega, grid_.z, patch_.j + j);
      for (PetscInt i = 0; i < patch_.nx; ++i)
        sink(patch_.i + i, patch_.j + j, row_at(omega, i + 1, j + 1, lines, x_stretches[i], z_stretch));
    }
  }

 private:
  using Lines = std::array<std::vector<StencilWeights>, 3>;  // above, at and below a row's node

  // s = 1 + (1/2 + i) sigma / omega, where sigma grows with the fourth power of the depth. A wave is damped in
  // proportion to the sine of its angle to the layer, so one that grazes it needs a far larger sigma than one that
  // meets it head on. The real part damps evanescent waves, which reach the end of a layer that is thinner than a
  // wavelength.
  Stretch stretch(Complex omega, const Axis& axis, PetscInt node) const {
    const double deepest_sigma = std::min<double>(axis.layer, 20) * model_.middle_speed() / axis.spacing;
    const Complex strength = Complex(0.5, 1) * deepest_sigma / omega;
    const auto s = [&](double place) { return 1.0 + strength * std::pow(axis.depth_in_layer(place), 4); };
    const double squared = axis.spacing * axis.spacing;
    return {s(node), {1.0 / (s(node - 0.5) * squared), 1.0 / (s(node + 0.5) * squared)}};
  }

  // Here and below, i and j are the medium's indices.
  std::vector<StencilWeights> weights_on_line(Complex omega, std::size_t j) const {
    // Beside a very large jump of density, the ratio of two averages may be no slowness of the model.
    const double largest = 2 / (model_.min_speed() * model_.min_speed());
    std::vector<StencilWeights> line(patch_.nx + 2);
    Complex previous = 0;
    for (std::size_t i = 0; i < line.size(); ++i) {
      Complex squared_slowness = medium_.compliance(i, j) / medium_.node_buoyancy(i, j);
      if (squared_slowness.real() > largest) squared_slowness *= largest / squared_slowness.real();
      line[i] = squared_slowness == previous && i > 0 ? line[i - 1]
                                                      : fitted_weights(omega * std::sqrt(squared_slowness), grid_);
      previous = squared_slowness;
    }
    return line;
  }

  Row row_at(Complex omega, std::size_t i, std::size_t j, const Lines& lines, const Stretch& x,
             const Stretch& z) const {
    const StencilWeights& own = lines[1][i];
    Row row{};
    const auto add = [&](std::size_t a, std::size_t b, Complex StencilWeights::*weight, Complex value) {
      row[b][a] += 0.5 * (own.*weight + lines[b][i + a - 1].*weight) * value;
    };
    add(1, 1, &StencilWeights::mass, -omega * omega * medium_.compliance(i, j) * x.node * z.node);
    for (const std::size_t side : {0, 1}) {
      const Complex along_x = medium_.x_edge_buoyancy(i + side - 1, j) * x.edges[side] * z.node;
      add(1, 1, &StencilWeights::x, along_x);
      add(2 * side, 1, &StencilWeights::x, -along_x);
      const Complex along_z = medium_.z_edge_buoyancy(i, j + side - 1) * z.edges[side] * x.node;
      add(1, 1, &StencilWeights::z, along_z);
      add(1, 2 * side, &StencilWeights::z, -along_z);
      for (const std::size_t below : {0, 1}) {
        const Complex cell = medium_.cell_buoyancy(i + side - 1, j + below - 1) * x.edges[side] * z.edges[below];
        add(1, 1, &StencilWeights::cross, -cell);
        add(2 * side, 1, &StencilWeights::cross, cell);
        add(1, 2 * below, &StencilWeights::cross, cell);
        add(2 * side, 2 * below, &StencilWeights::cross, -cell);
      }
    }
    return row;
  }

  const Model& model_;
  const Grid& grid_;
  Patch patch_;
  AveragedMedium medium_;
};

}  // namespace

std::unique_ptr<Rows> fitted_rows(const Model& model, const Grid& grid, const Patch& patch) {
  return std::make_unique<FittedRows>(model, grid, patch);
}

}  // namespace fpm::wave
