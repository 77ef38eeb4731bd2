#include "solver/paired_geometry.hpp"

namespace fpm {
namespace {

// From a point for each real row, or for each block of them, a point for each unknown.
Coordinates paired_points(const Coordinates& given, Mat real, const SparseRows& rows) {
  PetscInt own = 0;
  check(MatGetLocalSize(real, &own, nullptr));
  Coordinates paired;
  paired.dimension = reduced(rows.comm(), given.dimension, MPI_MAX);
  std::vector<double> by_row;
  collectively(rows.comm(), [&] {
    if (own > 0 && (given.dimension != paired.dimension || given.points() == 0 || own % given.points() != 0))
      throw Error(PETSC_ERR_ARG_SIZ, "PCSetCoordinates was not given a point for each of a rank's ", own,
                  " rows, or for each block of them, with as many coordinates as on the other ranks");
    by_row.resize(own);
    paired.values.resize(static_cast<std::size_t>(rows.own()) * paired.dimension);
  });
  for (int axis = 0; axis < paired.dimension; ++axis) {
    for (std::size_t row = 0; row < by_row.size(); ++row)
      by_row[row] = given.values[row / (own / given.points()) * paired.dimension + axis];
    const std::vector<double> by_unknown = rows.form()->first_parts(by_row);
    for (std::size_t i = 0; i < by_unknown.size(); ++i) paired.values[i * paired.dimension + axis] = by_unknown[i];
  }
  return paired;
}

}  // namespace

PairedGeometry::PairedGeometry(const Geometry& given, const SparseRows& rows)
    : matrix_(rows.matrix()),
      hint_{given.hint.nx, given.hint.ny, rows.form()->paired_dm(given.hint.dmda)},
      dm_(rows.form()->paired_dm(given.dm)),
      given_points_(given.coordinates) {
  if (!rows.form()->is_paired()) return;
  // Blocks of consecutive rows are no nodes where the parts are stacked.
  PetscInt own = 0;
  check(MatGetLocalSize(given.matrix, &own, nullptr));
  const int points = given_points_.dimension == 0 ? 0 : given_points_.points();
  const bool by_blocks = rows.form()->pairing() == Pairing::Kind::interleaved || points == own;
  if (on_all_ranks(rows.comm(), points == 0) || !on_all_ranks(rows.comm(), by_blocks))
    points_.emplace();
  else
    points_ = paired_points(given_points_, given.matrix, rows);
}

}  // namespace fpm
