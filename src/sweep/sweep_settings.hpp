// What the user can choose for the sweeping preconditioner, with the defaults.
#pragma once

#include <fpm.h>

#include <tuple>

#include "support/require.hpp"

namespace fpm {

struct SweepSettings {
  PCSweepAxis axis = PC_SWEEP_AXIS_AUTO;
  PetscInt slab_thickness = 32;
  PetscInt pml_width = 8;
  PetscReal pml_strength = 10;
  PetscReal damping = 0.25;  // a typical wave decays by exp(-damping) along the sweep

  auto values() const { return std::tuple(axis, slab_thickness, pml_width, pml_strength, damping); }

  void require_in_range() const {
    constexpr PetscInt widest = 1 << 20;
    require_enum("-pc_sweep_axis", axis, PC_SWEEP_AXIS_Y);
    require_option(slab_thickness >= 1 && slab_thickness < widest, "-pc_sweep_slab_thickness", slab_thickness,
                   "at least 1 node");
    require_option(pml_width >= 1 && pml_width < widest, "-pc_sweep_pml_width", pml_width, "at least 1 node");
    require_option(pml_strength > 0 && pml_strength < widest, "-pc_sweep_pml_strength", pml_strength,
                   "a positive number");
    require_option(damping >= 0 && damping < widest, "-pc_sweep_damping", damping, "a positive number, or 0 for none");
  }
};

}  // namespace fpm
