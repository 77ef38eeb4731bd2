// A sparse matrix on one rank, factored by a PETSc KSP.
#pragma once

#include <string>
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

// With MUMPS each holds four communicators, of which MPICH has 2048. So a rank should keep few, and join small matrices
// along the diagonal of one.
class LocalSolver {
 public:
  static constexpr int block = 32;  // right-hand sides to solve at once, where there are many

  // LU, unless options with the prefix say otherwise. By MUMPS, which pivots, or by PETSc, whose solves are faster.
  struct Choice {
    std::string prefix;
    bool pivoting = true;
  };

  // The matrix comes from RowBuilder::assemble.
  LocalSolver(Mat matrix, const Choice& choice);

  // x = inv(A) b, or inv(A') b, as one block. The columns of each view must follow one another without gaps.
  void solve(View<Complex> b, View<Complex> x, bool transposed) const;

  std::size_t bytes() const { return bytes_; }

  // inv(A)[rows, columns], for lists of equal length. It keeps no factors. MUMPS needs no solves for it.
  static Matrix<Complex> inverse_entries(const RowBuilder& matrix, const std::vector<int>& rows,
                                         const std::vector<int>& columns, const Choice& choice);

  // For -ksp_view, such as "(fpm_leaf_): preonly, lu, mumps".
  static std::string describe(const Choice& choice);

 private:
  void solve_in_scalars(View<Complex> b, View<Complex> x, bool transposed) const;

  std::string prefix_;
  Handle<KSP> ksp_;
  Handle<Vec> b_, x_;
  std::size_t bytes_ = 0;
};

}  // namespace fpm
