// Sparse matrices on one rank, in compressed rows whose columns ascend.
#pragma once

#include <algorithm>
#include <memory>
#include <vector>

#include "dense/matrix.hpp"
#include "support/compat.hpp"

namespace fpm {

template <class Scalar>
struct CsrView {
  const PetscInt* starts = nullptr;
  const PetscInt* columns = nullptr;
  const Scalar* values = nullptr;

  // Zero if it is not stored.
  Scalar entry(int row, PetscInt column) const {
    PetscInt at = starts[row], count = starts[row + 1] - at;
    if (count == 0) return 0;
    // Unlike std::lower_bound, it has no branch to mispredict.
    for (; count > 1; count -= count / 2) at += columns[at + count / 2] <= column ? count / 2 : 0;
    return columns[at] == column ? values[at] : 0;
  }
};
using CsrArrays = CsrView<Complex>;

// With whatever keeps its arrays alive.
template <class Scalar>
struct Csr : CsrView<Scalar> {
  std::shared_ptr<const void> keeper;
};

template <class Scalar>
struct CsrBuilder {
  std::vector<PetscInt> starts{0}, columns;
  std::vector<Scalar> values;

  void reserve(std::size_t rows, std::size_t entries) {
    starts.reserve(rows + 1);
    columns.reserve(entries);
    values.reserve(entries);
  }
  void add(PetscInt column, Scalar value) {
    columns.push_back(column);
    values.push_back(value);
  }
  void end_row() { starts.push_back(static_cast<PetscInt>(columns.size())); }

  Csr<Scalar> finish() && {
    const auto kept = std::make_shared<const CsrBuilder>(std::move(*this));
    return {{kept->starts.data(), kept->columns.data(), kept->values.data()}, kept};
  }
};

}  // namespace fpm
