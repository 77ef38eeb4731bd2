// R = C inv(A) B for sparse B and C, to a tolerance. There is no residual without the whole field, so R is held against
// whole, refined solves for a few random combinations of the sources.
#pragma once

#include "solver/solver.hpp"
#include "solver/terminals.hpp"

namespace fpm {

// The rows of R that a rank owns. On a real PETSc, R is the real part of the response.
struct ResponsePart {
  PetscInt first_row;
  View<PetscScalar> values;
};

// Collective. Tightens the factors as far as it must, and returns the error of R that it has measured, relative and in
// the Frobenius norm. Returns nothing if only whole solves can meet the tolerance, or if they are cheaper.
std::optional<double> compute_response(Solver& solver, const Source& source, const SparseVectors& b,
                                       const SparseVectors& c, double rtol, const ResponsePart& r);

}  // namespace fpm
