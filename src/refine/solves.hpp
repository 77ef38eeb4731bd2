// The ways to apply a solver to PETSc's columns, whichever factors it has or comes to have. All are collective.
#pragma once

#include "refine/policy.hpp"

namespace fpm {

// As a direct solver, for the matrix as it is now. x may be b. Unless `checked`, a singular system with no solution
// gets what LU would give.
void solve_directly(Solver& solver, const Input& input, View<PetscScalar> b, View<PetscScalar> x, bool transposed,
                    bool checked = true);

// One exactly linear pass through the factors as they are.
void apply_once(Solver& solver, View<PetscScalar> b, View<PetscScalar> x, bool transposed);

// Factors again if the matrix has changed so that refinement cannot use the old factors at all.
void adapt_to_changes(Solver& solver, const Input& input);

// Solves for a random right-hand side, once for each set-up, so that the policy has seen every mode of the matrix.
void probe(Solver& solver, const Input& input);

}  // namespace fpm
