// The rows of a distributed matrix that one rank can read.
#pragma once

#include <petscsf.h>

#include "matrix/csr.hpp"
#include "support/handle.hpp"

namespace fpm {

// Collective. Its roots are the own rows of each rank, and its leaves are these rows.
Handle<PetscSF> forest_of_rows(Mat matrix, const std::vector<PetscInt>& rows);

// The order in which a caller visits rows. If they come in turn, the next ones are prefetched.
enum class Order { in_turn, any };

// Local rows are the rank's own, followed by those that it has fetched.
template <class Scalar>
class LocalRows {
 public:
  LocalRows(Handle<Mat> matrix, Csr<Scalar> inner, Csr<Scalar> outer, std::vector<PetscInt> foreign_columns);

  // Collective. Copies these foreign rows, given in ascending order, in place of any that it has.
  void fetch(const std::vector<PetscInt>& rows);
  void drop_fetched() { fetched_ = {}; }

  // It has the distribution and the DM of these rows, but need not have their entries.
  Mat matrix() const { return matrix_; }

  MPI_Comm comm() const { return comm_of(matrix_.get()); }
  PetscInt global_size() const { return global_size_; }
  PetscInt first() const { return first_; }
  int own() const { return own_; }

  // The couplings of own rows to own columns, and to the foreign columns that they reach.
  const CsrView<Scalar>& inner() const { return inner_; }
  const CsrView<Scalar>& outer() const { return outer_; }
  const std::vector<PetscInt>& foreign_columns() const { return foreign_columns_; }

  // Calls visit(global column, value) for the stored entries of a local row.
  template <Order RowOrder = Order::in_turn, class Visit>
  void for_each(int row, Visit&& visit) const {
    if (row >= own_) {
      for (PetscInt k = fetched_.starts[row - own_]; k < fetched_.starts[row - own_ + 1]; ++k)
        visit(fetched_.columns[k], fetched_.values[k]);
      return;
    }
    const CsrView<Scalar> inner = inner_;
    const PetscInt first = first_;
    for (PetscInt k = inner.starts[row], end = inner.starts[row + 1]; k < end; ++k) {
      if constexpr (RowOrder == Order::in_turn) prefetch_ahead(inner.values + k);
      visit(first + inner.columns[k], inner.values[k]);
    }
    for_each_outer(row, visit);
  }

  // The same for the foreign columns of an own row.
  template <class Visit>
  void for_each_outer(int row, Visit&& visit) const {
    if (foreign_columns_.empty()) return;
    for (PetscInt k = outer_.starts[row]; k < outer_.starts[row + 1]; ++k)
      visit(foreign_columns_[outer_.columns[k]], outer_.values[k]);
  }

  // How many entries are stored in some local rows, which are all own or all fetched.
  PetscInt stored(int row, int count) const {
    if (count == 0) return 0;
    const auto in = [count](const CsrView<Scalar>& a, int first) { return a.starts[first + count] - a.starts[first]; };
    return row >= own_ ? in(fetched_, row - own_) : in(inner_, row) + (foreign_columns_.empty() ? 0 : in(outer_, row));
  }

  // Asks for where some local rows start, or for their entries, to be brought into the cache.
  void prefetch_starts(int row, int count) const {
    if (0 <= row && row < own_) prefetch(inner_.starts + row, count + cache_line / sizeof(PetscInt));
  }
  void prefetch_rows(int row, int count, bool values) const {
    if (row < 0 || row >= own_) return;
    const PetscInt start = inner_.starts[row], entries = inner_.starts[row + count] - start;
    prefetch(inner_.columns + start, entries);
    if (values) prefetch(inner_.values + start, entries);
  }

  Scalar entry(int row, PetscInt column) const {
    if (row >= own_) return fetched_.entry(row - own_, column);
    if (first_ <= column && column < first_ + own_) return inner_.entry(row, column - first_);
    const auto at = std::lower_bound(foreign_columns_.begin(), foreign_columns_.end(), column);
    return at != foreign_columns_.end() && *at == column ? outer_.entry(row, at - foreign_columns_.begin()) : 0;
  }

 private:
  Handle<Mat> matrix_;
  PetscInt global_size_ = 0, first_ = 0;
  int own_ = 0;
  Csr<Scalar> inner_, outer_, fetched_;
  std::vector<PetscInt> foreign_columns_;
};

}  // namespace fpm
