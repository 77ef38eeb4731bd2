// What fpm-measure does for the loops around a solver: changes of the medium, and responses along the surface.
// These run on one rank, where the node (x, z) has the row x + nx z.
#pragma once

#include <string>
#include <vector>

#include "apps/wave/helmholtz.hpp"

namespace fpm::cli {

// Changes the diagonal, as a slightly slower medium would, in a central box with this share of the area.
void change_medium(const wave::Helmholtz& helmholtz, double share);

// The field at each of some nodes along the surface, for a unit source at each. Sources and receivers coincide and lie
// on nodes, which is the best case for both routes of MUMPS.
class SurfaceResponse {
 public:
  static constexpr double rtol = 1e-4;

  // The route is "fpm", or MUMPS's "schur" or "sparse". Assembles all that it needs.
  SurfaceResponse(const wave::Helmholtz& helmholtz, PetscInt count, std::string route);

  // fpm uses the factors of the KSP, and MUMPS makes its own.
  void compute(KSP ksp);

  // The relative error for a random combination of the sources, against a whole solve. Throws if it is above rtol.
  double error(KSP ksp) const;

 private:
  void by_schur_complement();
  void by_sparse_right_hand_sides();

  Mat matrix_;
  std::string route_;
  std::vector<PetscInt> rows_;
  wave::OwnedMat sources_, receivers_, augmented_, response_;
};

}  // namespace fpm::cli
