// R = C inv(A) B for sparse B and C, to a tolerance. There is no residual without the whole field, so R is held against
// whole, refined solves for a few random combinations of the sources.
#pragma once

#include "refine/policy.hpp"
#include "solver/terminals.hpp"

namespace fpm {

// The rows of R that a rank owns. On a real PETSc, R is the real part of the response.
struct ResponsePart {
  PetscInt first_row;
  View<PetscScalar> values;
};

// A solve errs by rounding errors of its largest entries, wherever it is read. This tells whether a response is too
// small beside those to meet the tolerance, as it is across a barrier. `reach` is |C| times the largest entry of a
// solution. Only pivoted factors get such entries right.
bool is_lost_in_rounding(double response, double reach, double rtol);
inline constexpr Decision for_tiny_response{Remedy::last_resort, "a response is tiny beside its fields"};

// Collective. Tightens the factors as far as it must, and returns the error of R that it has measured, relative and in
// the Frobenius norm. Returns nothing if only whole solves can meet the tolerance, or if they are cheaper.
std::optional<double> compute_response(Solver& solver, const Input& input, const SparseVectors& b,
                                       const SparseVectors& c, double rtol, const ResponsePart& r);

}  // namespace fpm
