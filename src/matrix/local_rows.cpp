#include "matrix/local_rows.hpp"

#include "support/mpi.hpp"

namespace fpm {
namespace {

template <class T>
void broadcast(PetscSF forest, const T* roots, T* leaves) {
  check(PetscSFBcastBegin(forest, mpi_type<T>(), roots, leaves, MPI_REPLACE));
  check(PetscSFBcastEnd(forest, mpi_type<T>(), roots, leaves, MPI_REPLACE));
}

// Collective. The rows of their owners' matrices that are the leaves of a forest, with the owners' column numbers.
template <class Scalar>
CsrBuilder<Scalar> pull_rows(PetscSF row_forest, CsrView<Scalar> own) {
  MPI_Comm comm = comm_of(row_forest);
  PetscInt own_rows = 0, count = 0;
  const PetscSFNode* owners = nullptr;
  check(PetscSFGetGraph(row_forest, &own_rows, &count, nullptr, &owners));
  std::vector<PetscInt> starts, ends;
  collectively(comm, [&] { starts.resize(count), ends.resize(count); });
  broadcast(row_forest, own.starts, starts.data());
  broadcast(row_forest, own.starts + 1, ends.data());

  CsrBuilder<Scalar> pulled;
  std::vector<PetscSFNode> entries;
  collectively(comm, [&] {
    for (PetscInt i = 0; i < count; ++i) {
      for (PetscInt k = starts[i]; k < ends[i]; ++k) entries.push_back({owners[i].rank, k});
      pulled.starts.push_back(static_cast<PetscInt>(entries.size()));
    }
    pulled.columns.resize(entries.size());
    pulled.values.resize(entries.size());
  });
  Handle<PetscSF> forest;
  check(PetscSFCreate(comm, forest.put()));
  check(PetscSFSetGraph(forest, own.starts[own_rows], pulled.starts.back(), nullptr, PETSC_USE_POINTER, entries.data(),
                        PETSC_USE_POINTER));
  broadcast(forest, own.columns, pulled.columns.data());
  broadcast(forest, own.values, pulled.values.data());
  return pulled;
}

}  // namespace

Handle<PetscSF> forest_of_rows(Mat matrix, const std::vector<PetscInt>& rows) {
  PetscLayout layout = nullptr;
  Handle<PetscSF> forest;
  check(MatGetLayouts(matrix, &layout, nullptr));
  check(PetscSFCreate(comm_of(matrix), forest.put()));
  check(PetscSFSetGraphLayout(forest, layout, length(rows), nullptr, PETSC_COPY_VALUES, rows.data()));
  check(PetscSFSetUp(forest));
  return forest;
}

template <class Scalar>
LocalRows<Scalar>::LocalRows(Handle<Mat> matrix, Csr<Scalar> inner, Csr<Scalar> outer,
                             std::vector<PetscInt> foreign_columns)
    : matrix_(std::move(matrix)),
      inner_(std::move(inner)),
      outer_(std::move(outer)),
      foreign_columns_(std::move(foreign_columns)) {
  PetscInt end = 0;
  check(MatGetSize(matrix_, &global_size_, nullptr));
  check(MatGetOwnershipRange(matrix_, &first_, &end));
  own_ = static_cast<int>(end - first_);
}

template <class Scalar>
void LocalRows<Scalar>::fetch(const std::vector<PetscInt>& rows) {
  fetched_ = {};
  if (on_all_ranks(comm(), rows.empty())) return;
  const Handle<PetscSF> forest = forest_of_rows(matrix_, rows);
  std::vector<PetscInt> outer_columns;
  collectively(comm(), [&] {
    for (PetscInt k = 0; k < outer_.starts[own_]; ++k) outer_columns.push_back(foreign_columns_[outer_.columns[k]]);
  });
  const CsrBuilder<Scalar> inner = pull_rows<Scalar>(forest, inner_),
                           outer = pull_rows<Scalar>(forest, {outer_.starts, outer_columns.data(), outer_.values});

  collectively(comm(), [&] {
    const PetscSFNode* owners = nullptr;
    check(PetscSFGetGraph(forest, nullptr, nullptr, nullptr, &owners));
    CsrBuilder<Scalar> merged;
    merged.reserve(rows.size(), inner.columns.size() + outer.columns.size());
    for (int i = 0; i < length(rows); ++i) {
      const PetscInt owners_first = rows[i] - owners[i].index;
      PetscInt k = outer.starts[i];
      for (; k < outer.starts[i + 1] && outer.columns[k] < owners_first; ++k)
        merged.add(outer.columns[k], outer.values[k]);
      for (PetscInt m = inner.starts[i]; m < inner.starts[i + 1]; ++m)
        merged.add(owners_first + inner.columns[m], inner.values[m]);
      for (; k < outer.starts[i + 1]; ++k) merged.add(outer.columns[k], outer.values[k]);
      merged.end_row();
    }
    fetched_ = std::move(merged).finish();
  });
}

template class LocalRows<double>;
template class LocalRows<Complex>;

}  // namespace fpm
