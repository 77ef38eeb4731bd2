// The Helmholtz problem on a DMDA. With time dependence exp(-i omega t),
//
//   -d/dx (b sz/sx du/dx) - d/dz (b sx/sz du/dz) - b sx sz k^2 u = b f,     k = omega / c * (1 + i / (2 Q)),
//
// where b is the buoyancy, 1 / density, and sx(x) and sz(z) stretch the absorbing layers and are 1 inside the model.
// The matrix is complex symmetric, and a unit point source in a constant medium gives (i/4) H0^(1)(k r).
#pragma once

#include <vector>

#include "apps/model/survey.hpp"
#include "apps/wave/petsc.hpp"
#include "apps/wave/point_weights.hpp"
#include "apps/wave/scheme.hpp"

namespace fpm::wave {

// Pixels are many, and need not follow the kinks of the field at jumps of density.
enum class Sampling { receivers, pixels };

class Helmholtz {
 public:
  // Collective. The model must outlive this object. The matrix has no values until `assemble`.
  Helmholtz(MPI_Comm comm, const Model& model, const Grid& grid, Scheme scheme = {});
  Helmholtz(const Helmholtz&) = delete;

  // Collective. Fills the matrix, in place, for a frequency in Hz and omega = 2 pi frequency + i damping.
  void assemble(double frequency, double damping = 0);

  MPI_Comm comm() const { return comm_; }
  const Model& model() const { return model_; }
  const Grid& grid() const { return grid_; }
  const Scheme& scheme() const { return scheme_; }
  const Patch& patch() const { return patch_; }
  Complex omega() const { return omega_; }
  Mat matrix() const { return matrix_; }

  // Collective. A place where a light layer is too thin for the grid, if there is one.
  std::optional<Point> unresolved() const;

  OwnedVec create_vector() const;
  OwnedMat create_block(PetscInt columns) const;

  // The right-hand side of a shot at the assembled frequency, and the weights that read a field at a point.
  SparseVector source_weights(const Shot& shot) const;
  SparseVector receiver_weights(Point p) const;

  // Sets f to a shot, or to a unit point source.
  void set_source(Vec f, const Shot& shot) const;
  void set_source(Vec f, Point p) const { set_source(f, Shot{Source{p}}); }

  // Collective. The field at the points.
  std::vector<Complex> sample(Vec u, const std::vector<Point>& points, Sampling sampling = Sampling::receivers) const;

  // Collective. |f - A u| / |f|, using `work`.
  double true_residual(Vec f, Vec u, Vec work) const;

 private:
  MPI_Comm comm_;
  const Model& model_;
  Grid grid_;
  Scheme scheme_;
  Patch patch_;
  std::unique_ptr<Rows> rows_;
  Complex omega_ = 0;
  OwnedDm dm_;
  OwnedMat matrix_;
};

}  // namespace fpm::wave
