// Read access to the rows of a PETSc matrix, in place where it is AIJ.
#pragma once

#include <algorithm>
#include <vector>

#include "dense/matrix.hpp"
#include "support/handle.hpp"

namespace fpm {

struct CsrArrays {
  const PetscInt* starts = nullptr;
  const PetscInt* columns = nullptr;
  const Complex* values = nullptr;

  // Zero if it is not stored. The columns of a row ascend.
  Complex entry(int row, PetscInt column) const {
    const PetscInt *end = columns + starts[row + 1], *at = std::lower_bound(columns + starts[row], end, column);
    return at != end && *at == column ? values[at - columns] : 0;
  }
};

// The arrays of a sequential AIJ matrix, borrowed while this lives.
class Csr : public CsrArrays {
 public:
  Csr() = default;
  Csr(const Csr&) = delete;
  Csr& operator=(const Csr&) = delete;
  ~Csr() { release(); }
  void borrow(Mat matrix);

 private:
  void release();

  Handle<Mat> matrix_;
};

// The blocks of a nest, or else the matrix itself.
std::vector<Mat> blocks_of(Mat matrix);

// Collective. A copy with the same DM. Refuses a matrix that is not square or cannot give its entries.
Handle<Mat> copy_as_aij(Mat matrix);

// Local rows are the rank's own, followed by those that it has fetched.
class SparseRows {
 public:
  // Collective. Refuses a matrix that is not square or cannot give its entries.
  explicit SparseRows(Mat matrix);

  // Collective. Copies these foreign rows, given in ascending order, in place of any that it has.
  void fetch(const std::vector<PetscInt>& rows);

  MPI_Comm comm() const { return comm_of(matrix_.get()); }
  Mat matrix() const { return matrix_; }
  bool is_copy() const { return is_copy_; }  // or else it lies in the arrays of the given matrix
  PetscInt global_size() const { return global_size_; }
  PetscInt first() const { return first_; }
  int own() const { return own_; }

  // The couplings of own rows to own columns, and to the foreign columns that they reach.
  const Csr& inner() const { return inner_; }
  const Csr& outer() const { return outer_; }
  const std::vector<PetscInt>& foreign_columns() const { return foreign_columns_; }

  // Calls visit(global column, value) for the stored entries of a local row.
  template <class Visit>
  void for_each(int row, Visit&& visit) const {
    if (row >= own_) {
      for (PetscInt k = fetched_.starts[row - own_]; k < fetched_.starts[row - own_ + 1]; ++k)
        visit(fetched_.columns[k], fetched_.values[k]);
      return;
    }
    for (PetscInt k = inner_.starts[row]; k < inner_.starts[row + 1]; ++k)
      visit(first_ + inner_.columns[k], inner_.values[k]);
    if (foreign_columns_.empty()) return;
    for (PetscInt k = outer_.starts[row]; k < outer_.starts[row + 1]; ++k)
      visit(foreign_columns_[outer_.columns[k]], outer_.values[k]);
  }

  // Asks for some local rows to be brought into the cache.
  void prefetch_rows(int row, int count) const {
    if (row < 0 || row >= own_) return;
    const PetscInt start = inner_.starts[row], entries = inner_.starts[row + count] - start;
    prefetch(inner_.columns + start, entries);
    prefetch(inner_.values + start, entries);
  }

  Complex entry(int row, PetscInt column) const {
    if (row >= own_) return fetched_.entry(row - own_, column);
    if (first_ <= column && column < first_ + own_) return inner_.entry(row, column - first_);
    const auto at = std::lower_bound(foreign_columns_.begin(), foreign_columns_.end(), column);
    return at != foreign_columns_.end() && *at == column ? outer_.entry(row, at - foreign_columns_.begin()) : 0;
  }

 private:
  bool is_copy_;
  Handle<Mat> matrix_;
  PetscInt global_size_ = 0, first_ = 0;
  int own_ = 0;
  Csr inner_, outer_, fetched_;
  std::vector<PetscInt> foreign_columns_;
};

}  // namespace fpm
