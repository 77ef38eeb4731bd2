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
  Handle<Mat> assemble(int columns) const;

 private:
  std::vector<PetscInt> starts_{0}, columns_;
  std::vector<Complex> values_;
};

// y += a x, or y += a' x, for a sequential AIJ matrix.
void add_product(Mat a, bool transposed, View<Complex> x, View<Complex> y);

class LocalSolver {
 public:
  static constexpr int block = 32;  // right-hand sides to solve at once, where there are many

  // LU, unless options with the prefix say otherwise. By MUMPS, which pivots, or by PETSc, whose solves are faster.
  struct Choice {
    std::string prefix;
    bool pivoting = true;
  };

  LocalSolver(Mat matrix, const Choice& choice);

  // x = inv(A) b, or inv(A') b, as one block. The columns of each view must follow one another without gaps.
  void solve(View<Complex> b, View<Complex> x, bool transposed) const;

  std::size_t bytes() const { return bytes_; }

  // For -ksp_view, such as "(fpm_leaf_): preonly, lu, mumps".
  static std::string describe(const Choice& choice);

 private:
  void require_success() const;

  std::string prefix_;
  Handle<KSP> ksp_;
  Handle<Vec> b_, x_;
  std::size_t bytes_ = 0;
};

}  // namespace fpm
