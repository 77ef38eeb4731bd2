// What the user can choose, with the defaults.
#pragma once

#include <fpm.h>

#include <optional>
#include <string>
#include <tuple>

namespace fpm {

// What suits a matrix, where the user has not chosen.
struct Defaults {
  PetscReal tol = 1e-5;
  PCFPMPrecision precision = PC_FPM_PRECISION_SINGLE;
};

struct Settings {
  PCFPMMerge merge = PC_FPM_MERGE_AUTO;
  PCFPMPartition partition = PC_FPM_PARTITION_AUTO;
  PetscInt leaf_size = PETSC_DECIDE;
  PCFPMLeafSolver leaf_solver = PC_FPM_LEAF_AUTO;
  std::optional<PetscReal> given_tol;
  std::optional<PCFPMPrecision> given_precision;
  PCFPMTransmission transmission = PC_FPM_TRANSMISSION_IMPEDANCE;
  PetscInt overlap = 4;
  PetscInt pml_width = 12;
  PCFPMExchange exchange = PC_FPM_EXCHANGE_DIRECT;
  PetscReal series_rtol = 1e-12;
  PetscInt series_max_it = 500;
  PetscBool local_setup = PETSC_TRUE;

  Defaults defaults;  // a factorization finds them

  // These two change no result.
  PetscInt threads = PETSC_DECIDE;
  PetscBool only_estimate = PETSC_FALSE;

  bool pml() const { return transmission == PC_FPM_TRANSMISSION_PML; }

  // Whether some setting is one that only trace maps have.
  bool needs_maps() const { return pml() || partition == PC_FPM_PARTITION_GRID || leaf_solver != PC_FPM_LEAF_AUTO; }
  bool leaves_merge_free() const { return merge == PC_FPM_MERGE_AUTO && !needs_maps(); }

  // The paper's method is exact and in double precision unless it is told otherwise.
  PetscReal tol() const { return given_tol.value_or(pml() ? 0 : defaults.tol); }
  PCFPMPrecision precision() const {
    return given_precision.value_or(pml() ? PC_FPM_PRECISION_DOUBLE : defaults.precision);
  }

  // The side of a leaf of a grid that is fastest, to within a factor of sqrt(2).
  double ideal_leaf_size() const { return pml() ? 70 + 2.0 * (overlap + pml_width) : 28; }

  auto values() const {
    return std::tuple(merge, partition, leaf_size, leaf_solver, tol(), precision(), transmission, overlap, pml_width,
                      exchange, series_rtol, series_max_it, local_setup);
  }

  // Throw if a value is out of range, or if the values cannot work together.
  void require_in_range() const;
  void require_compatible() const;

  // The next more accurate settings, if there are any. On the step to double precision, the tolerance goes no lower
  // than `enough`.
  std::optional<Settings> tightened(double enough = 0) const;
};

}  // namespace fpm
