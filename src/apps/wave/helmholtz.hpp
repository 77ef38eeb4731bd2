// The Helmholtz problem on a DMDA. With time dependence exp(-i omega t),
//
//   -d/dx (sz/sx du/dx) - d/dz (sx/sz du/dz) - sx sz k^2 u = f,     k = omega / c * (1 + i / (2 Q)),
//
// where sx(x) and sz(z) stretch the absorbing layers and are 1 inside the model. The matrix is complex symmetric,
// and a unit point source in a constant medium gives (i/4) H0^(1)(k r).
#pragma once

#include <complex>
#include <vector>

#include "apps/model/model.hpp"
#include "apps/wave/grid.hpp"
#include "apps/wave/petsc.hpp"

namespace fpm::wave {

enum class Stencil {
  five_point,  // second order
  nine_point   // compact; its phase error is of fourth order
};

struct Scheme {
  Stencil stencil = Stencil::five_point;
  bool row_scaled = false;  // each equation times c^2 / (sx sz), as most seismic codes have it: not symmetric

  int entries_per_row() const { return stencil == Stencil::nine_point ? 9 : 5; }
};

// The nodes that a rank owns. Its part of a vector lists them x fastest.
struct Patch {
  PetscInt i = 0, j = 0, nx = 0, nz = 0;
};

class Helmholtz {
 public:
  // Collective. The model must outlive this object. The matrix has no values until `assemble`.
  Helmholtz(MPI_Comm comm, const Model& model, const Grid& grid, Scheme scheme = {});

  // Collective. Fills the matrix, in place, for a frequency in Hz.
  void assemble(double frequency);

  MPI_Comm comm() const { return comm_; }
  const Model& model() const { return model_; }
  const Grid& grid() const { return grid_; }
  const Scheme& scheme() const { return scheme_; }
  const Patch& patch() const { return patch_; }
  Mat matrix() const { return matrix_; }

  OwnedVec create_vector() const;
  OwnedMat create_block(PetscInt columns) const;

  // Sets f to a unit point source: 1 / (hx hz), shared bilinearly between the nodes around p.
  void set_source(Vec f, Point p) const;

  // Collective. The field at the points, with the weights of a source there, so that reciprocity is exact.
  std::vector<std::complex<double>> sample(Vec u, const std::vector<Point>& points) const;

  // Collective. |f - A u| / |f|, using `work`.
  double true_residual(Vec f, Vec u, Vec work) const;

 private:
  template <class Visit>
  void for_owned_nodes_around(Point p, Visit&& visit) const;
  std::complex<double> stretch(const Axis& axis, double node) const;
  std::complex<double> row_factor(PetscInt i, PetscInt j) const;

  MPI_Comm comm_;
  const Model& model_;
  Grid grid_;
  Scheme scheme_;
  Patch patch_;
  double omega_ = 0;
  OwnedDm dm_;
  OwnedMat matrix_;
};

}  // namespace fpm::wave
