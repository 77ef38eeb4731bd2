// The complex system that a matrix stands for. Whether a real matrix is the form of one of half its size is judged from
// its entries. If it is not, it stands for itself.
#pragma once

#include "matrix/local_rows.hpp"
#include "matrix/scalar_form.hpp"

namespace fpm {

struct ComplexForm {
  LocalRows<Complex> rows;
  std::shared_ptr<const ScalarForm> form;
};

// Collective.
ComplexForm as_complex(LocalRows<double> real);
inline ComplexForm as_complex(LocalRows<Complex> rows) { return {std::move(rows), std::make_shared<ScalarForm>()}; }

}  // namespace fpm
