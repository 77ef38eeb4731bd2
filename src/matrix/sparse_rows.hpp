// A PETSc matrix as the solver reads it: complex rows, whatever PETSc's scalars are.
#pragma once

#include "matrix/aij.hpp"
#include "matrix/complex_form.hpp"

namespace fpm {

class SparseRows : public LocalRows<Complex> {
 public:
  // Collective. Refuses a matrix that is not square or cannot give its entries.
  explicit SparseRows(Mat matrix) : SparseRows(as_complex(aij_rows(matrix)), !complex_petsc || !is_aij(matrix)) {}

  // Or else they lie in the arrays of the given matrix.
  bool is_copy() const { return is_copy_; }

  const std::shared_ptr<const ScalarForm>& form() const { return form_; }

 private:
  SparseRows(ComplexForm complex, bool is_copy)
      : LocalRows(std::move(complex.rows)), form_(std::move(complex.form)), is_copy_(is_copy) {}

  std::shared_ptr<const ScalarForm> form_;
  bool is_copy_;
};

}  // namespace fpm
