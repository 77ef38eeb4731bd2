// A leaf closed by an impedance condition. Its operator L is its part of A, plus a diagonal on its traces. With C the
// couplings of a link, and P_p = i * loss_sign * phase(A_pp):
//   on a cut link      it adds T_p = P_p max(1.25 sum_q |C_pq|, max_q |A_pq| / 8), and K = T - C;
//   on a shared link   both sides add T_p = P_p max(sum_q |C_pq| / 2, |A_pp| / 8), and the copy takes from the
//                      original the part -sum_q C_pq of the diagonal, which balances the couplings that it takes.
// Any T gives the exact answer. This one damps as the matrix does, so that no block resonates.
#pragma once

#include <vector>

#include "leaf/impedance/leaf_shape.hpp"
#include "matrix/scaling.hpp"
#include "tree/leaves.hpp"

namespace fpm {

// A scaled matrix as the leaves of a rank see it. It refers to its parts, and lasts for one set-up.
struct LeafMatrix {
  const SparseRows& rows;  // with the ghost rows of the regions fetched
  const Scaling& scaling;
  int loss_sign;

  const std::vector<int>& leaves;  // by region, as are the links and the shapes
  const Regions& regions;
  const Links& links;
  LinkKind link_kind;
  LeafShapes& shapes;
  bool stored_zeros;

  Complex entry(int row, int column) const {
    return times(scaling.row(row), rows.entry(row, regions.ghosts().global(column))) * scaling.column(column);
  }

  struct RowSizes {
    Complex diagonal = 0;
    double largest_square = 0, squares = 0;  // of the moduli
  };
  RowSizes sizes_of_row(int row) const;
};

struct ClosedLeaf {
  int leaf = 0, region = 0;
  LeafShape* shape = nullptr;
  List<LocalEntry> entries;  // without their mirrors if the matrix is symmetric
  Matrix<Complex> values;    // of the same
  bool real = false;         // whether they all are
  bool fits = false;  // whether the pattern of the shape has them all. They are then those of the pattern, with zeros
  std::vector<Port> ports;
  std::vector<Complex> closure;  // what each trace adds to the diagonal

  // Reuses the storage of the entries.
  void read(const LeafMatrix& matrix, const LeafEntries& where, int region_number);

 private:
  int read_rows(const LeafMatrix& matrix, const LeafEntries& where);
  void take_shared_pattern();

  Matrix<LocalEntry> own_entries_;
  Matrix<Complex> spare_values_;
};

}  // namespace fpm
