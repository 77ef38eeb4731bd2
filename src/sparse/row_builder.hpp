// A sparse matrix on one rank, made row by row.
#pragma once

#include <vector>

#include "dense/matrix.hpp"
#include "support/handle.hpp"

namespace fpm {

// Collects the rows of a sequential matrix in order. Entries with the same column add up.
class RowBuilder {
 public:
  void add(int column, Complex value);
  void end_row();
  int rows() const { return length(starts_) - 1; }

  // Calls visit(column, value) for the entries of a row.
  template <class Visit>
  void for_each(int row, const Visit& visit) const {
    for (PetscInt k = starts_[row]; k < starts_[row + 1]; ++k) visit(static_cast<int>(columns_[k]), values_[k]);
  }

  // Adds the rows of another matrix, moved to the right.
  void append(const RowBuilder& block, int first_column);

  // y += A x, or y += A' x.
  void add_product(bool transposed, View<Complex> x, View<Complex> y) const;

  // The matrix for a LocalSolver. On a real PETSc that is the real form, in which a + ib is [a b; b -a]. It acts on
  // conj(x), its transpose is the form of A', and it is symmetric if A is.
  Handle<Mat> assemble(int columns) const;

 private:
  std::vector<PetscInt> starts_{0}, columns_;
  std::vector<Complex> values_;
};

}  // namespace fpm
