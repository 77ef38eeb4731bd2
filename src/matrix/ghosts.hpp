// The foreign rows that a rank works with, and the traffic of vector entries to and from their owners.
#pragma once

#include <algorithm>
#include <vector>

#include "matrix/sparse_rows.hpp"
#include "support/mpi.hpp"

namespace fpm {

// Local indices count the rank's own rows, then its ghosts.
class Ghosts {
 public:
  // Collective. `rows` are foreign, distinct and ascending.
  Ghosts(const SparseRows& matrix, std::vector<PetscInt> rows)
      : first_(matrix.first()),
        own_(matrix.own()),
        rows_(std::move(rows)),
        forest_(forest_of_rows(matrix.matrix(), rows_)) {}

  MPI_Comm comm() const { return comm_of(forest_.get()); }
  PetscInt first() const { return first_; }
  int own() const { return own_; }
  int count() const { return length(rows_); }
  const std::vector<PetscInt>& rows() const { return rows_; }

  int local(PetscInt row) const {
    if (first_ <= row && row < first_ + own_) return static_cast<int>(row - first_);
    return own_ + static_cast<int>(std::lower_bound(rows_.begin(), rows_.end(), row) - rows_.begin());
  }
  PetscInt global(int local) const { return local < own_ ? first_ + local : rows_[local - own_]; }

  // Collective. Copies owners' values to the ghosts.
  template <class T>
  void pull(const T* own, T* ghosts) const {
    check(PetscSFBcastBegin(forest_, mpi_type<T>(), own, ghosts, MPI_REPLACE));
    check(PetscSFBcastEnd(forest_, mpi_type<T>(), own, ghosts, MPI_REPLACE));
  }

  // The same within one array over all local indices.
  template <class T>
  void update(std::vector<T>& values) const {
    pull(values.data(), values.data() + own_);
  }

  // Collective. Adds the ghosts' values to their owners'.
  template <class T>
  void push(const T* ghosts, T* own) const {
    check(PetscSFReduceBegin(forest_, mpi_type<T>(), ghosts, own, MPI_SUM));
    check(PetscSFReduceEnd(forest_, mpi_type<T>(), ghosts, own, MPI_SUM));
  }

 private:
  PetscInt first_;
  int own_;
  std::vector<PetscInt> rows_;
  Handle<PetscSF> forest_;
};

}  // namespace fpm
