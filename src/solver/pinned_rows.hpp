// Rows whose diagonal outweighs all their other entries, as a penalty of 1e30 does. Such a row's unknown may be 1e-30
// of its neighbours, and a pass, whose errors are relative to the whole field, would gain four of those digits at a
// time. The row's own equation gives them all at once.
#pragma once

#include <vector>

#include "matrix/scaling.hpp"

namespace fpm {

// Of A, or of A'.
class PinnedRows {
 public:
  // Collective. `neighbours` are the foreign columns of the rows, and must outlive this.
  PinnedRows(const SparseRows& matrix, const Ghosts& neighbours, const Scaling& scaling, bool transposed);

  bool on_any_rank() const { return on_any_rank_; }

  // Collective. Solves each of these rows for its own unknown. A null b is zero.
  void relax(const Complex* b, Complex* x);

  // Clears them in a part of a vector, and tells whether it has any.
  bool clear(int first, int count, Complex* part) const;

 private:
  // An entry off the diagonal, by local indices.
  struct Term {
    int row, column;
    Complex value, product;
  };

  const Ghosts& neighbours_;
  bool on_any_rank_ = false;
  std::vector<int> rows_;
  std::vector<Complex> diagonals_, ghost_values_;
  std::vector<Term> terms_;
};

}  // namespace fpm
