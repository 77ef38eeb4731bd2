// A sparse matrix on one rank, factored by a PETSc KSP.
#pragma once

#include <string>
#include <vector>

#include "sparse/row_builder.hpp"

namespace fpm {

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
