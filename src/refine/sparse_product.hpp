// The products of a CSR matrix that residuals need.
#pragma once

#include "matrix/sparse_rows.hpp"

namespace fpm {

// r -= A x on the rows of A from `first` to `end`, which are all the rows of r. The columns of A number the rows of x.
void subtract_product(const CsrArrays& a, int first, int end, View<Complex> x, View<Complex> r);

// sums += |A| |x| on such rows.
void add_magnitudes(const CsrArrays& a, int first, int end, const Complex* x, double* sums);

// r -= A' x and sums += |A'| |x|, for all rows of A.
void subtract_transposed_product(const CsrArrays& a, int rows, const Complex* x, Complex* r);
void add_transposed_magnitudes(const CsrArrays& a, int rows, const Complex* x, double* sums);

}  // namespace fpm
