// r = b - A x on some rows of a CSR matrix, for several columns.
#pragma once

#include "grid/sparse_rows.hpp"

namespace fpm {

// For the rows from `first` to `end`. The columns of A number the rows of x.
void subtract_product(const CsrArrays& a, int first, int end, View<Complex> b, View<Complex> x, View<Complex> r);

}  // namespace fpm
