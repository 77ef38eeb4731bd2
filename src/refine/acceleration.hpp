// One cycle of GCR on the scaled system, for each column of a block. Where the factors miss a few modes of the matrix,
// as they do near a resonance, refinement stalls on them, and this removes about one in each step.
#pragma once

#include <optional>
#include <vector>

#include "refine/residual.hpp"

namespace fpm {

class Acceleration {
 public:
  // Collective.
  Acceleration(MPI_Comm comm, const Scaling& scaling, bool transposed, int rows, int columns);

  // Takes a part of the residual that the next step is to shrink.
  void keep_residual(int column, int first, int count, const Complex* values) {
    scale(first, count, values, &residuals_(first, column));
  }

  // A residual that the last step has hardly changed would give the same direction again. For those columns this hands
  // out the last image in its place, as GMRES would. It has the scaled norm 1.
  void replace_stalled_residuals(const Residual::Keep& keep) const;

  // Collective. Zeros, to which the caller adds a correction before it calls advance().
  View<Complex> new_direction();

  // Collective. Adds to x the best combination of all directions. The measures are those of the kept residuals, and
  // sizes[j] is about that of the new direction's image.
  void advance(View<Complex> x, Residual& residual, const double* sizes, const Residual::Measures& measures);

  // A step that is fast, as the one before was, has found no mode. Its direction gives way to the next.
  void judge_step(bool fast);

  // Each step keeps two vectors for each column.
  int steps() const { return length(directions_); }
  bool full() const { return steps() >= std::max(4, most_steps / residuals_.cols); }

 private:
  static constexpr int most_steps = 16;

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
  std::optional<Direction> spare_;
  bool was_fast_ = false;
  std::array<bool, Residual::most_columns> stalled_{};
};

}  // namespace fpm
