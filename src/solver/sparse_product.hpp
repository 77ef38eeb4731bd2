// r -= A x on some rows of a CSR matrix, for several columns.
#pragma once

#include "matrix/sparse_rows.hpp"

namespace fpm {

// On the rows of A from `first` to `end`, which are all the rows of r. The columns of A number the rows of x.
void subtract_product(const CsrArrays& a, int first, int end, View<Complex> x, View<Complex> r);

}  // namespace fpm
