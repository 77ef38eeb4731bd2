#include "sparse/row_builder.hpp"

#include <limits>

namespace fpm {
namespace {

constexpr int parts = complex_petsc ? 1 : 2;  // PETSc's scalars in a complex number

void require_countable(std::size_t entries) {
  if (entries > std::numeric_limits<int>::max() / (parts * parts))
    throw Error(PETSC_ERR_SUP,
                "The local matrices of one rank have more entries than an int can count. Use more ranks");
}

}  // namespace

void RowBuilder::add(int column, Complex value) {
  if (value == 0.0) return;
  const auto at = std::lower_bound(columns_.begin() + starts_.back(), columns_.end(), column) - columns_.begin();
  if (at < length(columns_) && columns_[at] == column) {
    values_[at] += value;
  } else {
    columns_.insert(columns_.begin() + at, column);
    values_.insert(values_.begin() + at, value);
  }
}

void RowBuilder::end_row() {
  require_countable(columns_.size());
  starts_.push_back(length(columns_));
}

void RowBuilder::append(const RowBuilder& block, int first_column) {
  const auto entries = static_cast<PetscInt>(columns_.size());
  for (int row = 1; row <= block.rows(); ++row) starts_.push_back(entries + block.starts_[row]);
  for (const PetscInt column : block.columns_) columns_.push_back(first_column + column);
  values_.insert(values_.end(), block.values_.begin(), block.values_.end());
  require_countable(columns_.size());
}

void RowBuilder::add_product(bool transposed, View<Complex> x, View<Complex> y) const {
  for (int j = 0; j < x.cols; ++j)
    for (int row = 0; row < rows(); ++row)
      for_each(row, [&](int column, Complex value) {
        y(transposed ? column : row, j) += times(value, x(transposed ? row : column, j));
      });
}

Handle<Mat> RowBuilder::assemble(int columns) const {
  Handle<Mat> matrix;
  check(MatCreate(PETSC_COMM_SELF, matrix.put()));
  check(MatSetSizes(matrix, parts * rows(), parts * columns, parts * rows(), parts * columns));
  check(MatSetBlockSize(matrix, parts));
  check(MatSetType(matrix, MATSEQAIJ));
  if constexpr (complex_petsc) {
    check(MatSeqAIJSetPreallocationCSR(matrix, starts_.data(), columns_.data(),
                                       reinterpret_cast<const PetscScalar*>(values_.data())));
  } else {
    std::vector<PetscInt> starts{0}, places;
    std::vector<PetscScalar> reals;
    for (int row = 0; row < rows(); ++row)
      for (const Complex turn : {Complex(1), Complex(0, -1)}) {
        for_each(row, [&](int column, Complex value) {
          places.insert(places.end(), {2 * column, 2 * column + 1});
          reals.insert(reals.end(), {times(turn, value).real(), times(turn, value).imag()});
        });
        starts.push_back(length(places));
      }
    check(MatSeqAIJSetPreallocationCSR(matrix, starts.data(), places.data(), reals.data()));
  }
  return matrix;
}

}  // namespace fpm
