// One version of a matrix, with what its residuals need from one solve to the next.
#pragma once

#include <memory>
#include <optional>

#include "matrix/version.hpp"
#include "solver/pinned_rows.hpp"

namespace fpm {

// All methods are collective.
class Operator {
 public:
  explicit Operator(Mat matrix) : matrix_(matrix), version_(matrix) {}

  bool is(Mat matrix) const { return on_all_ranks(comm_of(matrix), Version(matrix) == version_); }

  // Rows that lie in the user's matrix are borrowed anew each time. A converted copy is kept.
  std::shared_ptr<SparseRows> rows() {
    if (copy_) return copy_;
    auto rows = std::make_shared<SparseRows>(matrix_);
    if (rows->is_copy()) copy_ = rows;
    return rows;
  }

  // The foreign columns of the rank's rows.
  const Ghosts& neighbours(const SparseRows& rows) {
    if (!neighbours_) {
      std::vector<PetscInt> columns;
      collectively(rows.comm(), [&] { columns = rows.foreign_columns(); });
      neighbours_.emplace(rows, std::move(columns));
    }
    return *neighbours_;
  }

  PinnedRows& pinned(const SparseRows& rows, const Scaling& scaling, bool transposed) {
    std::optional<PinnedRows>& pinned = pinned_[transposed ? 1 : 0];
    if (!pinned) pinned.emplace(rows, neighbours(rows), scaling, transposed);
    return *pinned;
  }

  // Of the copy, if there is one.
  std::size_t bytes() const {
    if (!copy_) return 0;
    const int own = copy_->own();
    const std::size_t entries =
        copy_->inner().starts[own] + (copy_->foreign_columns().empty() ? 0 : copy_->outer().starts[own]);
    return entries * (sizeof(Complex) + sizeof(PetscInt)) + own * sizeof(PetscInt);
  }

 private:
  Mat matrix_;
  Version version_;
  std::shared_ptr<SparseRows> copy_;
  std::optional<Ghosts> neighbours_;
  std::optional<PinnedRows> pinned_[2];
};

}  // namespace fpm
