// A discretization, as the rows of its matrix.
#pragma once

#include <array>
#include <complex>
#include <functional>
#include <memory>

#include "apps/wave/grid.hpp"

namespace fpm::wave {

using Complex = std::complex<double>;

enum class Stencil {
  five_point,  // second order: the paper's problem
  compact,     // nine points with fixed weights, for the benchmark; its phase error is of fourth order
  fitted       // nine points fitted to the local wavenumber, on an averaged medium
};

struct Scheme {
  Stencil stencil = Stencil::five_point;
  bool row_scaled = false;  // each equation times c^2 / (sx sz), as most seismic codes have it; not for `fitted`

  int entries_per_row() const { return stencil == Stencil::five_point ? 5 : 9; }
  int interpolation_nodes() const { return stencil == Stencil::fitted ? 8 : 2; }  // along each axis
};

// row[b][a] couples node (i, j) to node (i + a - 1, j + b - 1).
using Row = std::array<std::array<Complex, 3>, 3>;
using RowSink = std::function<void(PetscInt i, PetscInt j, const Row&)>;

// The equations of one patch. The model and the grid must outlive them.
class Rows {
 public:
  virtual ~Rows() = default;

  virtual void generate(Complex omega, const RowSink& sink) const = 0;

  // What equation (i, j) has been multiplied by, and its source must be.
  virtual Complex scale(Complex /*omega*/, PetscInt /*i*/, PetscInt /*j*/) const { return 1; }

  // A place in the patch where a light layer is too thin for the grid, if there is one.
  virtual std::optional<Point> unresolved() const { return std::nullopt; }
};

std::unique_ptr<Rows> plain_rows(const Model& model, const Grid& grid, const Patch& patch, Scheme scheme);
std::unique_ptr<Rows> fitted_rows(const Model& model, const Grid& grid, const Patch& patch);

}  // namespace fpm::wave
