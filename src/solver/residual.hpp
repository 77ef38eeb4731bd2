// True residuals of a block of solutions, and their sizes.
#pragma once

#include <functional>
#include <optional>

#include "matrix/ghosts.hpp"
#include "matrix/scaling.hpp"

namespace fpm {

// Of one column. All but `norm` are largest magnitudes.
struct Measure {
  double norm = 0;      // the 2-norm of r
  double source = 0;    // r as the scaled system sees it
  double defect = 0;    // r in the units of x, so that no scaling of the rows hides a part of it
  double solution = 0;  // x
};

// It borrows the arrays of the matrix, and lasts for one solve. All its methods are collective.
class Residual {
 public:
  // `ghosts`, if given, cover the columns of the matrix, and make the product faster.
  Residual(Mat matrix, const Ghosts* ghosts, bool transposed);

  // The measures for x = 0. Call it first for each b.
  void measure(View<Complex> b, const Scaling& scaling, Measure* measures);

  // Measures r = b - A x, or b - A' x, and calls keep(column, first row, count, values) for all its parts.
  using Keep = std::function<void(int, int, int, const Complex*)>;
  void compute(View<Complex> b, View<Complex> x, const Scaling& scaling, Measure* measures, const Keep& keep);

 private:
  // r starts at row `first`. Returns whether it is zero.
  bool accumulate(const Complex* r, const Complex* x, int first, int end, const Scaling& scaling,
                  Measure& measure) const;
  void combine(Measure* measures, int columns, const Scaling& scaling) const;
  void subtract_outer_product(int first, int end, View<Complex> r) const;
  void by_petsc(const Complex* b, Complex* x, Complex* r, int size);

  Mat matrix_;
  const Ghosts* ghosts_;
  bool transposed_;
  std::optional<SparseRows> rows_;
  std::vector<int> ghost_of_column_;
  Matrix<Complex> ghost_values_, foreign_x_, part_;
  std::vector<char> has_source_;  // by block of rows
  Handle<Vec> x_, product_;
};

}  // namespace fpm
