// One cycle of GCR on the scaled system, for each column of a block. Where the factors miss a few modes of the matrix,
// as they do near a resonance, refinement stalls on them, and this removes about one in each step.
#pragma once

#include <vector>

#include "solver/residual.hpp"

namespace fpm {

class Acceleration {
 public:
  // Collective.
  Acceleration(MPI_Comm comm, const Scaling& scaling, bool transposed, int rows, int columns);

  // Takes a part of the residual that the next step is to shrink.
  void keep_residual(int column, int first, int count, const Complex* values) {
    scale(first, count, values, &residuals_(first, column));
  }

  // Collective. Zeros, to which the caller adds a correction before it calls advance().
  View<Complex> new_direction();

  // Collective. Adds to x the best combination of all directions. sizes[j] is about the norm of the scaled residual j.
  void advance(View<Complex> x, Residual& residual, const double* sizes);

  // Each step keeps two vectors for each column.
  int steps() const { return length(directions_); }
  bool full() const { return steps() >= std::max(4, 16 / residuals_.cols); }

 private:
  // The images are the scaled -A z, and orthonormal.
  struct Direction {
    Matrix<Complex> z, image;
  };

  void scale(int first, int count, const Complex* from, Complex* to) const;
  Complex dot(const Complex* left, const Complex* right) const;

  MPI_Comm comm_;
  const Scaling& scaling_;
  bool transposed_;
  Matrix<Complex> residuals_;
  std::vector<Direction> directions_;
};

}  // namespace fpm
