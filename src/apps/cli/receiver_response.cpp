#include "apps/cli/receiver_response.hpp"

#include <fpm.h>

#include <algorithm>
#include <functional>

#include "apps/cli/options.hpp"

namespace fpm::cli {
namespace {

using wave::Error;

PC preconditioner_of(KSP ksp) {
  PC pc = nullptr;
  check(KSPGetPC(ksp, &pc));
  return pc;
}

// The sparse matrix whose column n is column_at(n). Its rows are distributed as the field is.
wave::OwnedMat matrix_of_columns(const wave::Helmholtz& problem, std::size_t count,
                                 const std::function<wave::SparseVector(std::size_t)>& column_at) {
  PetscInt first = 0, end = 0;
  check(MatGetOwnershipRange(problem.matrix(), &first, &end));
  std::vector<PetscInt> rows, columns;
  std::vector<PetscScalar> values;
  for (std::size_t n = 0; n < count; ++n) {
    for (const auto& [index, weight] : column_at(n)) {
      rows.push_back(first + index);
      columns.push_back(static_cast<PetscInt>(n));
      values.push_back(weight);
    }
  }
  wave::OwnedMat matrix;
  check(MatCreate(problem.comm(), matrix.out()));
  check(MatSetSizes(matrix, end - first, PETSC_DECIDE, PETSC_DETERMINE, static_cast<PetscInt>(count)));
  check(MatSetType(matrix, MATAIJ));
  check(MatSetPreallocationCOO(matrix, static_cast<PetscCount>(values.size()), rows.data(), columns.data()));
  check(MatSetValuesCOO(matrix, values.data(), INSERT_VALUES));
  return matrix;
}

// A dense matrix, column by column, on every rank.
std::vector<wave::Complex> gathered(MPI_Comm comm, Mat dense) {
  PetscInt rows = 0, columns = 0, first = 0, end = 0, stride = 0;
  const PetscScalar* own = nullptr;
  check(MatGetSize(dense, &rows, &columns));
  check(MatGetOwnershipRange(dense, &first, &end));
  check(MatDenseGetLDA(dense, &stride));
  check(MatDenseGetArrayRead(dense, &own));
  std::vector<wave::Complex> whole(static_cast<std::size_t>(rows) * columns);
  for (std::ptrdiff_t n = 0; n < columns; ++n) {
    wave::Complex* column = whole.data() + n * rows;
    if (end > first) std::copy_n(own + n * stride, end - first, column + first);
    reduce(comm, column, rows, MPI_SUM);
  }
  check(MatDenseRestoreArrayRead(dense, &own));
  return whole;
}

}  // namespace

std::optional<double> receiver_tolerance_from_options(KSP ksp, const OutputRequest& request) {
  const std::optional<double> tolerance = number_option("-receiver_rtol");
  if (!tolerance) return std::nullopt;
  if (*tolerance >= 1)
    throw Error("-receiver_rtol takes a number between 0 and 1, such as 1e-4, not ", *tolerance, ".");
  if (request.with_fields)
    throw Error("-receiver_rtol computes no fields, so it needs -receivers_only -output FILE.h5.");
  PCType type = nullptr;
  check(PCGetType(preconditioner_of(ksp), &type));
  if (std::string(type) != "fpm") throw Error("-receiver_rtol needs -pc_type fpm, not ", type, ".");
  return tolerance;
}

ReceiverResponse receiver_response(KSP ksp, const wave::Helmholtz& problem, const wave::Survey& survey,
                                   double tolerance) {
  const wave::OwnedMat shots =
      matrix_of_columns(problem, survey.shots(), [&](std::size_t n) { return problem.source_weights(survey.shot(n)); });
  const wave::OwnedMat receivers = matrix_of_columns(
      problem, survey.receivers.size(), [&](std::size_t n) { return problem.receiver_weights(survey.receivers[n]); });
  wave::OwnedMat receiver_rows, dense;
  check(MatCreateTranspose(receivers, receiver_rows.out()));
  PC pc = preconditioner_of(ksp);
  check(PCFPMComputeResponse(pc, shots, receiver_rows, tolerance, dense.out()));
  ReceiverResponse response{gathered(problem.comm(), dense), 0};
  check(PCFPMGetResponseError(pc, &response.error));
  return response;
}

}  // namespace fpm::cli
