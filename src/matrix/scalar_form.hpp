// How PETSc's vectors stand for the complex vectors that the library computes with.
//
// A real form M of A = a + ib has the rows [a -b] and s [b a] for each unknown, where s is 1 or -1. So M x = f is
// A (x1 + i x2) = f1 + i s f2, and M' x = f is A' (x1 - i s x2) = f1 - i f2.
#pragma once

#include <petscsf.h>

#include <functional>
#include <string>
#include <vector>

#include "dense/matrix.hpp"
#include "matrix/pairing.hpp"
#include "support/handle.hpp"

namespace fpm {

// All methods that take vectors are collective.
class ScalarForm {
 public:
  // PETSc's scalars are complex.
  ScalarForm() = default;

  // Collective. They are real, and `signs` holds s for each of the rank's unknowns.
  ScalarForm(Mat real, Pairing pairing, std::vector<signed char> signs);

  Pairing::Kind pairing() const { return pairing_.kind(); }
  bool is_paired() const { return pairing() != Pairing::Kind::none; }

  // Whether the matrix and its vectors have no imaginary parts.
  bool is_real() const { return !complex_petsc && !is_paired(); }

  // For -ksp_view. Empty if the scalars are complex.
  const std::string& description() const { return description_; }

  // Calls solve(b, x) with complex columns, at most `width` at a time.
  using Solve = std::function<void(View<Complex>, View<Complex>)>;
  void in_complex(View<Complex> b, View<Complex> x, bool transposed, int width, const Solve& solve) const;
  void in_complex(View<double> b, View<double> x, bool transposed, int width, const Solve& solve) const;

  // The unknown that a row belongs to, and what a one in that row is as a source: 1, or i s. That is zero unless the
  // unknown is the rank's. As a receiver, the row reads the real or the imaginary part.
  Pairing::Place place(PetscInt row) const { return pairing_.place(row); }
  Complex unit_source(PetscInt row, int rank) const;

  // From a value for each real row, that in the first row of each unknown.
  std::vector<double> first_parts(const std::vector<double>& values) const;

  // Collective. For the unknowns, a DM like that of the real rows.
  Handle<DM> paired_dm(DM dm) const;

 private:
  enum class Role { source, solution };

  void gather(const double* from, Complex* to) const;
  void scatter(const Complex* from, double* to) const;
  void turn_signs(Complex* values, Role role, bool transposed) const;

  Pairing pairing_;
  std::vector<signed char> signs_;
  Handle<PetscSF> forest_;  // from the real rows to the parts of the unknowns
  std::string description_;
};

}  // namespace fpm
