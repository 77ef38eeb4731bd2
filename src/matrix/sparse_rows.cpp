#include "matrix/sparse_rows.hpp"

#include <petscdm.h>

#include <iterator>
#include <limits>

#include "support/mpi.hpp"

namespace fpm {
namespace {

bool derives_from(Mat matrix, const char* type) {
  PetscBool found = PETSC_FALSE;
  check(PetscObjectBaseTypeCompare(as_object(matrix), type, &found));
  return found;
}

bool is_aij(Mat matrix) { return derives_from(matrix, MATSEQAIJ) || derives_from(matrix, MATMPIAIJ); }

// PETSc converts a nest whose blocks are transposes, but no nest of nests.
void require_entries(Mat matrix, bool nested) {
  MatType type = nullptr;
  PetscBool has_rows = PETSC_FALSE;
  check(MatGetType(matrix, &type));
  check(MatHasOperation(matrix, MATOP_GET_ROW, &has_rows));
  if ((has_rows && !has_type(matrix, MATNEST)) || (nested && has_type(matrix, MATTRANSPOSEVIRTUAL))) return;
  throw Error(PETSC_ERR_SUP, nested ? "A block" : "A matrix", " of type ", type, " does not give its entries. Pass an ",
              "AIJ, BAIJ, SBAIJ or dense matrix, or a nest of those, as the last argument of KSPSetOperators");
}

void require_usable(Mat matrix) {
  PetscBool assembled = PETSC_FALSE;
  PetscInt rows = 0, cols = 0, own_rows = 0, own_cols = 0;
  for (Mat block : blocks_of(matrix)) require_entries(block, block != matrix);
  check(MatAssembled(matrix, &assembled));
  if (!assembled)
    throw Error(PETSC_ERR_ARG_WRONGSTATE, "The matrix is not assembled. Call MatAssemblyBegin and MatAssemblyEnd");
  check(MatGetSize(matrix, &rows, &cols));
  check(MatGetLocalSize(matrix, &own_rows, &own_cols));
  if (rows != cols || rows == 0)
    throw Error(PETSC_ERR_ARG_SIZ, "The matrix is ", rows, " x ", cols, ". It must be square and not empty");
  if (own_rows != own_cols)
    throw Error(PETSC_ERR_ARG_SIZ, "A rank owns ", own_rows, " rows and ", own_cols, " columns. Distribute both alike");
  if (own_rows > std::numeric_limits<int>::max() / 2)
    throw Error(PETSC_ERR_SUP, "A rank owns ", own_rows, " rows, more than 2^30. Use more ranks");
}

}  // namespace

void Csr::borrow(Mat matrix) {
  PetscInt rows = 0;
  PetscBool done = PETSC_FALSE;
  release();
  matrix_ = Handle<Mat>::share(matrix);
  check(MatGetRowIJ(matrix, 0, PETSC_FALSE, PETSC_FALSE, &rows, &starts, &columns, &done));
  check(MatSeqAIJGetArrayRead(matrix, &values));
}

void Csr::release() {
  if (!matrix_) return;
  PetscInt rows = 0;
  PetscBool done = PETSC_FALSE;
  static_cast<void>(MatSeqAIJRestoreArrayRead(matrix_, &values));
  static_cast<void>(MatRestoreRowIJ(matrix_, 0, PETSC_FALSE, PETSC_FALSE, &rows, &starts, &columns, &done));
}

std::vector<Mat> blocks_of(Mat matrix) {
  if (!has_type(matrix, MATNEST)) return {matrix};
  PetscInt down = 0, across = 0;
  Mat** table = nullptr;
  check(MatNestGetSubMats(matrix, &down, &across, &table));
  std::vector<Mat> blocks;
  for (PetscInt i = 0; i < down; ++i)
    std::copy_if(table[i], table[i] + across, std::back_inserter(blocks), [](Mat block) { return block != nullptr; });
  return blocks;
}

Handle<Mat> copy_as_aij(Mat matrix) {
  Handle<Mat> copy;
  DM dm = nullptr;
  collectively(comm_of(matrix), [&] { require_usable(matrix); });
  check(is_aij(matrix) ? MatDuplicate(matrix, MAT_COPY_VALUES, copy.put())
                       : MatConvert(matrix, MATAIJ, MAT_INITIAL_MATRIX, copy.put()));
  check(MatGetDM(matrix, &dm));
  check(MatSetDM(copy, dm));
  return copy;
}

SparseRows::SparseRows(Mat matrix)
    : is_copy_(!is_aij(matrix)), matrix_(is_copy_ ? copy_as_aij(matrix) : Handle<Mat>::share(matrix)) {
  collectively(comm(), [&] {
    PetscInt end = 0;
    require_usable(matrix_);
    check(MatGetSize(matrix_, &global_size_, nullptr));
    check(MatGetOwnershipRange(matrix_, &first_, &end));
    own_ = static_cast<int>(end - first_);
    if (derives_from(matrix_, MATSEQAIJ)) return inner_.borrow(matrix_);

    Mat inner = nullptr, outer = nullptr;
    const PetscInt* columns = nullptr;
    PetscInt count = 0;
    check(MatMPIAIJGetSeqAIJ(matrix_, &inner, &outer, &columns));
    check(MatGetSize(outer, nullptr, &count));
    foreign_columns_.assign(columns, columns + count);
    inner_.borrow(inner);
    outer_.borrow(outer);
  });
}

void SparseRows::fetch(const std::vector<PetscInt>& rows) {
  if (size_of(comm()) == 1) return;
  Handle<IS> wanted, all;
  check(ISCreateGeneral(PETSC_COMM_SELF, length(rows), rows.data(), PETSC_USE_POINTER, wanted.put()));
  check(ISCreateStride(PETSC_COMM_SELF, global_size_, 0, 1, all.put()));
  check(ISSetIdentity(all));  // spares PETSc a table of all columns
  IS row_set = wanted, column_set = all;
  Mat* copies = nullptr;
  check(MatCreateSubMatrices(matrix_, 1, &row_set, &column_set, MAT_INITIAL_MATRIX, &copies));
  fetched_.borrow(copies[0]);
  check(MatDestroySubMatrices(1, &copies));
}

}  // namespace fpm
