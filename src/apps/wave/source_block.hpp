#pragma once

#include <functional>
#include <vector>

#include "apps/wave/helmholtz.hpp"

namespace fpm::wave {

// Shots and their fields, solved together.
class SourceBlock {
 public:
  SourceBlock(const Helmholtz& problem, const std::vector<Shot>& shots);

  // One KSPMatSolve, or KSPSolve for a single source.
  void solve(KSP ksp);

  double true_residual(PetscInt source) const;
  void with_field(PetscInt source, const std::function<void(Vec)>& use) const;

 private:
  const Helmholtz& problem_;
  PetscInt count_;
  OwnedMat sources_, fields_;
};

}  // namespace fpm::wave
