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

  std::optional<Point> unresolved() const override { return medium_.unresolved(); }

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
    std::vector<StencilWeights> line(patch_.nx + 2);
    Complex previous = 0;
    for (std::size_t i = 0; i < line.size(); ++i) {
      const Complex squared_slowness = medium_.squared_slowness(i, j);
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
    const auto mean = [&](std::size_t a, std::size_t b, Complex StencilWeights::*weight) {
      return 0.5 * (own.*weight + lines[b][i + a - 1].*weight);
    };
    const auto add = [&](std::size_t a, std::size_t b, Complex StencilWeights::*weight, Complex value) {
      row[b][a] += mean(a, b, weight) * value;
    };
    // The layered terms have no part of an edge in the mass, so there its diagonal entry takes the mean too.
    const auto add_edge = [&](std::size_t a, std::size_t b, Complex StencilWeights::*weight, double buoyancy,
                              double share, Complex extra, Complex stretching) {
      const Complex coupling = mean(a, b, weight) * buoyancy + extra;
      row[1][1] += (coupling + (1 - share) * buoyancy * (own.*weight - mean(a, b, weight))) * stretching;
      row[b][a] -= coupling * stretching;
    };
    const Complex mass = own.mass * medium_.compliance(i, j) + medium_.extra(omega, i, j).compliance;
    row[1][1] = -omega * omega * mass * x.node * z.node;
    for (const std::size_t side : {0, 1}) {
      const AveragedMedium::Extra left = medium_.extra(omega, i + side - 1, j),
                                  up = medium_.extra(omega, i, j + side - 1);
      add_edge(2 * side, 1, &StencilWeights::x, medium_.x_edge_buoyancy(i + side - 1, j), left.share, left.x_edge,
               x.edges[side] * z.node);
      add_edge(1, 2 * side, &StencilWeights::z, medium_.z_edge_buoyancy(i, j + side - 1), up.share, up.z_edge,
               z.edges[side] * x.node);
      for (const std::size_t below : {0, 1}) {
        const std::size_t a = i + side - 1, b = j + below - 1;
        const Complex cell =
            (medium_.cell_buoyancy(a, b) + medium_.extra(omega, a, b).cell) * x.edges[side] * z.edges[below];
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
