#include "solver/paired_geometry.hpp"

namespace fpm {

// Points for blocks of rows serve the unknowns as they are. One for each real row is one too many.
PairedGeometry::PairedGeometry(const Geometry& given, const SparseRows& rows)
    : matrix_(rows.matrix()),
      hint_{given.hint.nx, given.hint.ny, rows.form()->paired_dm(given.hint.dmda)},
      dm_(rows.form()->paired_dm(given.dm)),
      given_points_(given.coordinates) {
  if (!rows.form()->is_paired()) return;
  PetscInt own = 0;
  check(MatGetLocalSize(given.matrix, &own, nullptr));
  const int dimension = reduced(rows.comm(), given_points_.dimension, MPI_MAX);
  const std::vector<double>& values = given_points_.values;
  if (dimension == 0 || !on_all_ranks(rows.comm(), values.size() == static_cast<std::size_t>(own) * dimension)) return;

  std::vector<double> by_row;
  collectively(rows.comm(), [&] {
    by_row.resize(own);
    points_.emplace().dimension = dimension;
    points_->values.resize(static_cast<std::size_t>(rows.own()) * dimension);
  });
  for (int axis = 0; axis < dimension; ++axis) {
    for (std::size_t row = 0; row < by_row.size(); ++row) by_row[row] = values[row * dimension + axis];
    const std::vector<double> by_unknown = rows.form()->first_parts(by_row);
    for (std::size_t i = 0; i < by_unknown.size(); ++i) points_->values[i * dimension + axis] = by_unknown[i];
  }
}

}  // namespace fpm
