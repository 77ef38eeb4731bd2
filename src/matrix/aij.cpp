#include "matrix/aij.hpp"

#include <petsc/private/petscimpl.h>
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

// PETSc converts a nest whose blocks are transposes, but no nest of nests.
bool converts(Mat matrix, bool nested) {
  PetscBool has_rows = PETSC_FALSE;
  check(MatHasOperation(matrix, MATOP_GET_ROW, &has_rows));
  return (has_rows && !has_type(matrix, MATNEST)) || derives_from(matrix, MATMPISELL) ||
         (nested && has_type(matrix, MATTRANSPOSEVIRTUAL));
}

void require_entries(Mat matrix, bool nested) {
  if (converts(matrix, nested)) return;
  MatType type = nullptr;
  check(MatGetType(matrix, &type));
  throw Error(PETSC_ERR_SUP, nested ? "A block" : "A matrix", " of type ", type, " does not give its entries. Pass an ",
              "AIJ, BAIJ, SBAIJ, SELL or dense matrix, or a nest of those, as the last argument of KSPSetOperators");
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

// The arrays of a sequential AIJ matrix, while this lives.
class Loan : public CsrView<PetscScalar> {
 public:
  explicit Loan(Mat matrix) : matrix_(Handle<Mat>::share(matrix)) {
    check(MatGetRowIJ(matrix, 0, PETSC_FALSE, PETSC_FALSE, &rows_, &starts, &columns, &done_));
    check(MatSeqAIJGetArrayRead(matrix, &values));
  }
  Loan(const Loan&) = delete;
  Loan& operator=(const Loan&) = delete;
  ~Loan() {
    static_cast<void>(MatSeqAIJRestoreArrayRead(matrix_, &values));
    static_cast<void>(MatRestoreRowIJ(matrix_, 0, PETSC_FALSE, PETSC_FALSE, &rows_, &starts, &columns, &done_));
  }

 private:
  Handle<Mat> matrix_;
  PetscInt rows_ = 0;
  PetscBool done_ = PETSC_FALSE;
};

Csr<PetscScalar> borrow(Mat matrix) {
  const auto loan = std::make_shared<const Loan>(matrix);
  return {*loan, loan};
}

}  // namespace

bool is_aij(Mat matrix) { return derives_from(matrix, MATSEQAIJ) || derives_from(matrix, MATMPIAIJ); }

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

bool gives_entries(Mat matrix) {
  const std::vector<Mat> blocks = blocks_of(matrix);
  return std::all_of(blocks.begin(), blocks.end(), [&](Mat block) { return converts(block, block != matrix); });
}

bool is_empty(Mat matrix) {
  PetscInt rows = 0, cols = 0;
  check(MatGetSize(matrix, &rows, &cols));
  return rows == 0 && cols == 0;
}

bool has_null_space(Mat matrix) {
  MatNullSpace right = nullptr, left = nullptr;
  check(MatGetNullSpace(matrix, &right));
  check(MatGetTransposeNullSpace(matrix, &left));
  return right || left;
}

Handle<Mat> copy_as_aij(Mat matrix) {
  Handle<Mat> copy;
  DM dm = nullptr;
  collectively(comm_of(matrix), [&] { require_usable(matrix); });
  // Converting a nest marks its blocks as changed, which they are not.
  std::vector<std::pair<Mat, PetscObjectState>> states;
  for (Mat block : blocks_of(matrix)) states.emplace_back(block, as_object(block)->state);
  check(is_aij(matrix) ? MatDuplicate(matrix, MAT_COPY_VALUES, copy.put())
                       : MatConvert(matrix, MATAIJ, MAT_INITIAL_MATRIX, copy.put()));
  for (const auto& [block, state] : states) as_object(block)->state = state;
  check(MatGetDM(matrix, &dm));
  check(MatSetDM(copy, dm));
  return copy;
}

LocalRows<PetscScalar> aij_rows(Mat matrix) {
  Handle<Mat> aij = is_aij(matrix) ? Handle<Mat>::share(matrix) : copy_as_aij(matrix);
  Csr<PetscScalar> inner, outer;
  std::vector<PetscInt> foreign_columns;
  collectively(comm_of(matrix), [&] {
    require_usable(aij);
    if (derives_from(aij, MATSEQAIJ)) {
      inner = borrow(aij);
      return;
    }
    Mat diagonal_block = nullptr, rest = nullptr;
    const PetscInt* columns = nullptr;
    PetscInt count = 0;
    check(MatMPIAIJGetSeqAIJ(aij, &diagonal_block, &rest, &columns));
    check(MatGetSize(rest, nullptr, &count));
    foreign_columns.assign(columns, columns + count);
    inner = borrow(diagonal_block);
    outer = borrow(rest);
  });
  return {std::move(aij), std::move(inner), std::move(outer), std::move(foreign_columns)};
}

}  // namespace fpm
