// The data of a PC of type fpm, and the callbacks that its files share.
#pragma once

#include "petsc/pc_data.hpp"
#include "solver/solver.hpp"

namespace fpm {

struct PcFpm : PcData {
  static constexpr const char* type = PCFPM;

  Settings settings;
  Coordinates coordinates;
  Solver solver;

  PetscBool warn = PETSC_TRUE;
  MumpsControls mumps;                 // for the last resort
  const char* needs_pivots = nullptr;  // see Input

  // While a Krylov method runs: how many more applications there are until the one that it makes to its right-hand
  // side, or to a first residual that is as good. The other vectors are its own, and may be mere rounding errors.
  std::optional<int> until_right_hand_side;

  std::optional<double> response_error;  // of the last response

  const Grid* grid() const { return solver.analysis() ? solver.analysis()->found_grid() : nullptr; }
  void forget() {
    solver.clear();
    failure.reset();
    until_right_hand_side.reset();
  }
};

Input input_of(PC pc);

// The PC of type fpm inside a factor matrix, or null if that is of another type.
PC pc_inside(Mat factor);

// Collective. Sets up if a setter or an error has left no factorization. Throws if that fails or has failed.
void ensure_factored(PC pc);

// Collective. For -pc_fpm_estimate_memory. It always throws.
void report_memory_and_stop(PC pc);

// Collective. Of a PC of type fpm.
PCFPMStatistics statistics_of(PC pc);

template <class VecOrMat, bool Transposed>
PetscErrorCode PCApply_FPM(PC pc, VecOrMat b, VecOrMat x);
PetscErrorCode PCSetFromOptions_FPM(PC pc, OptionItems PetscOptionsObject);
PetscErrorCode PCView_FPM(PC pc, PetscViewer viewer);

// In the order of the constants in fpm.h.
inline constexpr const char* merge_names[] = {"auto", "maps", "fronts"};
inline constexpr const char* partition_names[] = {"auto", "grid", "graph"};
inline constexpr const char* leaf_solver_names[] = {"auto", "native", "ksp"};
inline constexpr const char* precision_names[] = {"single", "double"};
inline constexpr const char* transmission_names[] = {"impedance", "pml"};
inline constexpr const char* exchange_names[] = {"direct", "series"};
inline constexpr const char* path_names[] = {"none", "plain passes", "accelerated passes", "tightened factors",
                                             "the last resort, MUMPS"};

}  // namespace fpm
