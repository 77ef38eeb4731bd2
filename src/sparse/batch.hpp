// Elimination without pivoting of many matrices with one pattern, one per SIMD lane. For Real = float or double.
#pragma once

#include "dense/matrix.hpp"
#include "sparse/elimination_plan.hpp"

namespace fpm {

// The entries of a batch. Each is `lanes()` real parts, followed by as many imaginary parts unless the batch is real.
// `lower` holds the lower triangle, and `upper` the transpose of the upper; for symmetric matrices they are one array.
template <class Real>
struct Batch {
  int vector_bytes;
  int parts;  // 1 if real, 2 if complex
  Real* lower;
  Real* upper;

  int lanes() const { return vector_bytes / static_cast<int>(sizeof(Real)); }
  int reals() const { return parts * lanes(); }
  int sides() const { return lower == upper ? 1 : 2; }
  Batch transposed() const { return {vector_bytes, parts, upper, lower}; }
};

// Turns the panels into L and U', with the pivots' reciprocals on the diagonal, and the ring into the Schur complement.
// Adds to each lane's `growth` the squared size of the updates, to which its rounding errors are proportional.
template <class Real>
void eliminate_interior(const EliminationPlan& plan, const Batch<Real>& batch, Real* growth, Buffer& scratch);

// Replaces complex matrices of this order, stored as packed triangles, by the negatives of their inverses.
template <class Real>
void invert_negated(int order, const Batch<Real>& batch, Real* growth, Buffer& scratch);

// What solves need, with i the interior and r the ring. The ring's rows of L would be two fifths of it, and A_ri does
// their work.
template <class Real>
struct InteriorFactors {
  Batch<Real> couplings;  // A_ri and A_ir'
  Batch<Real> panels;     // L_ii and U_ii', in which each of a pivot's rows ends on the diagonal

  InteriorFactors transposed() const { return {couplings.transposed(), panels.transposed()}; }
};

// Copies of the two: the first before the elimination, and the second after it.
template <class Real>
Batch<Real> store_couplings(const EliminationPlan& plan, const Batch<Real>& batch, Arena& arena);
template <class Real>
Batch<Real> store_panels(const EliminationPlan& plan, const Batch<Real>& batch, Arena& arena);

// Right-hand sides for as many lanes as a vector of Work has. Each position holds each side in turn, as the real parts
// of all lanes and then their imaginary parts.
constexpr int most_sides = 4;
template <class Work>
struct LaneValues {
  Work* data;
  int sides;  // 1 or most_sides
};

// x_r -= A_ri inv(A_ii) x_i, on the lanes from `first_lane` on. It overwrites x_i.
template <class Real, class Work>
void condense(const EliminationPlan& plan, const InteriorFactors<Real>& factors, int first_lane, LaneValues<Work> x);

// x_i = inv(A_ii) (x_i - A_ir x_r). Unless it `has_source`, x_i must be zero.
template <class Real, class Work>
void solve_interior(const EliminationPlan& plan, const InteriorFactors<Real>& factors, int first_lane, bool has_source,
                    LaneValues<Work> x);

// The distance between columns that are transposed to and from lanes. It leaves room for a vector beyond their end, and
// is no multiple of a cache way.
constexpr int column_padding = 8;
constexpr int padded_stride(int rows) { return (rows + column_padding + 7) / 8 * 8 | 8; }

// Between a column for each lane, with such a stride, and one right-hand side. Row i belongs at positions[i], or at i
// if those are null.
template <class Work>
void columns_to_lanes(View<std::complex<Work>> columns, const int* positions, LaneValues<Work> x);
template <class Work>
void lanes_to_columns(LaneValues<Work> x, const int* positions, View<std::complex<Work>> columns);

// Column l of `matrices` becomes -A[places, places] of lane l, for complex matrices that are stored as packed
// triangles. It must have such a stride too.
template <class Real>
void extract_negated(const Batch<Real>& a, const std::vector<int>& places, View<std::complex<Real>> matrices);

}  // namespace fpm
