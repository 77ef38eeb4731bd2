// One slab of a sweep. Its local problem puts a PML in place of all the slabs before it, and approximates the inverse T
// of the Schur complement that eliminating them would leave.
#pragma once

#include "leaf/pml/box_matrix.hpp"
#include "matrix/fields.hpp"
#include "sweep/sweep_settings.hpp"

namespace fpm {

// The grid lines from `first` to `end` across a sweep.
inline Box lines_of(const Grid& grid, bool along_x, int first, int end) {
  return along_x ? Box{first, end, 0, grid.ny()} : Box{0, grid.nx(), first, end};
}

// A `line` has a row per node of a grid line, and a column per right-hand side.
class Slab {
 public:
  // The slab starts at line `first`. Its region starts with the PML, and ends where the slab does.
  Slab(const GridMatrix& matrix, int region, bool along_x, int first, const SweepSettings& settings,
       const LocalSolver::Choice& choice);

  // v = T (f - A[this, previous] v_previous). `line` comes from the previous slab and goes to the next.
  void forward(Fields& fields, View<Complex> line, bool transposed);

  // x = v - T A[this, next] x_next. `line` comes from the next slab and goes to the previous.
  void backward(Fields& fields, View<Complex> line, bool transposed);

  std::size_t bytes() const { return solver_.bytes(); }

 private:
  // The slab's first or last line, and its couplings to the line beyond.
  struct Face {
    std::vector<int> nodes;
    RowBuilder coupling;
  };

  Slab(const GridMatrix& matrix, const Patch& patch, int region, bool along_x, int first, const SweepSettings& settings,
       const LocalSolver::Choice& choice);

  // A rank holds whole rows, so the receiving slab applies A, and the sending slab applies A'.
  static void receive(const Face& face, View<Complex> line, bool transposed, View<Complex> sources);
  static void send(const Face& face, View<Complex> values, bool transposed, View<Complex> line);
  void clear_pml(View<Complex> values) const;

  int region_;
  Box box_, pml_;
  LocalSolver solver_;
  Face front_, back_;
  Matrix<Complex> solution_;  // from the forward sweep to the backward one
};

}  // namespace fpm
