#pragma once

#include <optional>
#include <string>

#include "apps/wave/petsc.hpp"

namespace fpm::cli {

// A KSP as the options describe it; by default fpm, to a true residual of 1e-7. It has no matrix yet.
wave::OwnedKsp solver_from_options();

// All of the set-up, including the part that block preconditioners leave to the first solve.
void set_up(KSP ksp, Mat matrix);

PetscInt iterations(KSP ksp);

// Why the last solve, which left this true residual, cannot be trusted; nothing if it can.
std::optional<std::string> solve_failure(KSP ksp, double true_residual);

// The solver's part of a -help page.
std::string solver_help();

}  // namespace fpm::cli
