// The data of a PC of type fpm, and the callbacks that its files share.
#pragma once

#include "petsc/head_start.hpp"
#include "petsc/pc_data.hpp"
#include "solver/solver.hpp"

namespace fpm {

struct PcFpm : PcData {
  static constexpr const char* type = PCFPM;

  Settings settings;
  Coordinates coordinates;
  Solver solver;

  // Set while a Krylov method runs, to what it must know of the factors. The PC is then one pass.
  std::optional<Evidence> krylov_needs;
  HeadStart head_start;

  std::optional<double> response_error;  // of the last response

  const Grid* grid() const { return solver.layout() ? solver.layout()->grid() : nullptr; }
  void forget() {
    solver.clear();
    failure.reset();
    krylov_needs.reset();
  }
};

Source source_of(PC pc);

// Collective. Sets up if a setter or an error has left no factorization. Throws if that fails or has failed.
void ensure_factored(PC pc);

// Collective. Solves as a direct solver does, for two vectors or dense matrices. Throws if that fails.
template <class VecOrMat>
void solve_directly(PC pc, VecOrMat b, VecOrMat x, bool transposed);

// Collective. Once per set-up, gathers this evidence, tightening the factors if need be. Throws if it cannot.
void prove(PC pc, Evidence wanted);

template <class VecOrMat, bool Transposed>
PetscErrorCode PCApply_FPM(PC pc, VecOrMat b, VecOrMat x);
PetscErrorCode PCSetFromOptions_FPM(PC pc, OptionItems PetscOptionsObject);
PetscErrorCode PCView_FPM(PC pc, PetscViewer viewer);

// In the order of the constants in fpm.h.
inline constexpr const char* partition_names[] = {"auto", "grid", "graph"};
inline constexpr const char* leaf_solver_names[] = {"auto", "native", "ksp"};
inline constexpr const char* precision_names[] = {"single", "double"};
inline constexpr const char* transmission_names[] = {"impedance", "pml"};
inline constexpr const char* exchange_names[] = {"direct", "series"};

}  // namespace fpm
