#include "apps/wave/helmholtz.hpp"

#include <petscdmda.h>

#include <algorithm>
#include <array>
#include <cmath>

namespace fpm::wave {
namespace {

using Complex = std::complex<double>;

// One row of the tridiagonal operators along an axis; the matrix is Kx Mz + Mx Kz - k^2 Mx Mz.
struct AxisRow {
  std::array<Complex, 3> stiffness, mass;
};

// `stretch` holds s half a node before, at, and half a node after the row's node.
AxisRow axis_row(const std::array<Complex, 3>& stretch, double spacing, Stencil stencil) {
  const Complex before = 1.0 / (stretch[0] * spacing * spacing), after = 1.0 / (stretch[2] * spacing * spacing);
  const double shared = stencil == Stencil::nine_point ? 1.0 / 12 : 0;
  return {{-before, before + after, -after}, {shared * stretch[0], (1 - 2 * shared) * stretch[1], shared * stretch[2]}};
}

}  // namespace

Helmholtz::Helmholtz(MPI_Comm comm, const Model& model, const Grid& grid, Scheme scheme)
    : comm_(comm), model_(model), grid_(grid), scheme_(scheme) {
  const DMDAStencilType shape = scheme.stencil == Stencil::nine_point ? DMDA_STENCIL_BOX : DMDA_STENCIL_STAR;
  check(DMDACreate2d(comm, DM_BOUNDARY_NONE, DM_BOUNDARY_NONE, shape, grid.x.nodes, grid.z.nodes, PETSC_DECIDE,
                     PETSC_DECIDE, 1, 1, nullptr, nullptr, dm_.out()));
  check(DMSetUp(dm_));
  check(DMDAGetCorners(dm_, &patch_.i, &patch_.j, nullptr, &patch_.nx, &patch_.nz, nullptr));
  check(DMSetMatrixPreallocateOnly(dm_, PETSC_TRUE));
  check(DMCreateMatrix(dm_, matrix_.out()));
  check(MatSetOption(matrix_, MAT_NO_OFF_PROC_ENTRIES, PETSC_TRUE));
}

// s = 1 + i sigma / omega. Sigma grows with the square of the depth, and a wave of the model's middle speed that
// crosses the layer and returns keeps exp(-20) of its amplitude.
Complex Helmholtz::stretch(const Axis& axis, double node) const {
  const double depth = std::max({axis.origin - node, node - axis.last_inside(), 0.0}) / axis.layer;
  const double speed = std::sqrt(model_.min_speed() * model_.max_speed());
  return {1, 30 * speed / (axis.layer * axis.spacing) * depth * depth / omega_};
}

Complex Helmholtz::row_factor(PetscInt i, PetscInt j) const {
  if (!scheme_.row_scaled) return 1;
  const double slowness = model_.slowness(grid_.point(i, j));
  return 1.0 / (slowness * slowness * stretch(grid_.x, i) * stretch(grid_.z, j));
}

void Helmholtz::assemble(double frequency) {
  omega_ = 2 * PETSC_PI * frequency;
  const bool nine_point = scheme_.stencil == Stencil::nine_point;
  const auto row_of = [&](const Axis& axis, PetscInt node) {
    return axis_row({stretch(axis, node - 0.5), stretch(axis, node), stretch(axis, node + 0.5)}, axis.spacing,
                    scheme_.stencil);
  };
  // k^2 along line j of the patch, and one node beyond each end.
  const auto squared_wavenumbers = [&](PetscInt j) {
    std::vector<Complex> line(patch_.nx + 2);
    for (PetscInt n = 0; n < patch_.nx + 2; ++n) {
      const Point p = grid_.point(patch_.i - 1 + n, j);
      const Complex k = omega_ * model_.slowness(p) * Complex(1, model_.loss(p) / 2);
      line[n] = k * k;
    }
    return line;
  };

  std::vector<AxisRow> x_rows(patch_.nx);
  for (PetscInt n = 0; n < patch_.nx; ++n) x_rows[n] = row_of(grid_.x, patch_.i + n);
  std::array<std::vector<Complex>, 3> k2{{{}, squared_wavenumbers(patch_.j - 1), squared_wavenumbers(patch_.j)}};
  for (PetscInt j = patch_.j; j < patch_.j + patch_.nz; ++j) {
    k2 = {std::move(k2[1]), std::move(k2[2]), squared_wavenumbers(j + 1)};
    const AxisRow z = row_of(grid_.z, j);
    for (PetscInt n = 0; n < patch_.nx; ++n) {
      const PetscInt i = patch_.i + n;
      const AxisRow& x = x_rows[n];
      const Complex factor = row_factor(i, j);
      std::array<MatStencil, 9> columns;
      std::array<PetscScalar, 9> values;
      PetscInt count = 0;
      for (int b = 0; b < 3; ++b) {
        for (int a = 0; a < 3; ++a) {
          const PetscInt column_i = i + a - 1, column_j = j + b - 1;
          if (!nine_point && a != 1 && b != 1) continue;
          if (column_i < 0 || column_j < 0 || column_i == grid_.x.nodes || column_j == grid_.z.nodes) continue;
          const Complex mean_k2 = 0.5 * (k2[1][n + 1] + k2[b][n + a]);  // the mean keeps the matrix symmetric
          columns[count] = {0, column_j, column_i, 0};
          values[count++] = factor * (x.stiffness[a] * z.mass[b] + x.mass[a] * (z.stiffness[b] - mean_k2 * z.mass[b]));
        }
      }
      const MatStencil row{0, j, i, 0};
      check(MatSetValuesStencil(matrix_, 1, &row, count, columns.data(), values.data(), INSERT_VALUES));
    }
  }
  check(MatAssemblyBegin(matrix_, MAT_FINAL_ASSEMBLY));
  check(MatAssemblyEnd(matrix_, MAT_FINAL_ASSEMBLY));
  if (!scheme_.row_scaled) check(MatSetOption(matrix_, MAT_SYMMETRIC, PETSC_TRUE));
}

OwnedVec Helmholtz::create_vector() const {
  OwnedVec vector;
  check(DMCreateGlobalVector(dm_, vector.out()));
  return vector;
}

OwnedMat Helmholtz::create_block(PetscInt columns) const {
  OwnedMat block;
  check(MatCreateDense(comm_, patch_.nx * patch_.nz, PETSC_DECIDE, PETSC_DETERMINE, columns, nullptr, block.out()));
  check(MatAssemblyBegin(block, MAT_FINAL_ASSEMBLY));
  check(MatAssemblyEnd(block, MAT_FINAL_ASSEMBLY));
  return block;
}

// Calls visit(i, j, index in this rank's part of a vector, bilinear weight).
template <class Visit>
void Helmholtz::for_owned_nodes_around(Point p, Visit&& visit) const {
  const double x = p.x / grid_.x.spacing + grid_.x.origin, z = p.z / grid_.z.spacing + grid_.z.origin;
  const auto left = static_cast<PetscInt>(std::floor(x)), top = static_cast<PetscInt>(std::floor(z));
  for (PetscInt j = std::max(top, patch_.j); j < std::min(top + 2, patch_.j + patch_.nz); ++j)
    for (PetscInt i = std::max(left, patch_.i); i < std::min(left + 2, patch_.i + patch_.nx); ++i)
      visit(i, j, (j - patch_.j) * patch_.nx + i - patch_.i, (1 - std::abs(x - i)) * (1 - std::abs(z - j)));
}

void Helmholtz::set_source(Vec f, Point p) const {
  PetscScalar* values = nullptr;
  check(VecZeroEntries(f));
  check(VecGetArray(f, &values));
  for_owned_nodes_around(p, [&](PetscInt i, PetscInt j, PetscInt index, double weight) {
    values[index] = row_factor(i, j) * weight / (grid_.x.spacing * grid_.z.spacing);
  });
  check(VecRestoreArray(f, &values));
}

std::vector<Complex> Helmholtz::sample(Vec u, const std::vector<Point>& points) const {
  std::vector<Complex> samples(points.size());
  const PetscScalar* values = nullptr;
  check(VecGetArrayRead(u, &values));
  for (std::size_t n = 0; n < points.size(); ++n)
    for_owned_nodes_around(
        points[n], [&](PetscInt, PetscInt, PetscInt index, double weight) { samples[n] += weight * values[index]; });
  check(VecRestoreArrayRead(u, &values));
  MPI_Allreduce(MPI_IN_PLACE, samples.data(), static_cast<int>(2 * samples.size()), MPI_DOUBLE, MPI_SUM, comm_);
  return samples;
}

double Helmholtz::true_residual(Vec f, Vec u, Vec work) const {
  PetscReal residual = 0, source = 0;
  check(MatResidual(matrix_, f, u, work));
  check(VecNorm(work, NORM_2, &residual));
  check(VecNorm(f, NORM_2, &source));
  return residual / source;
}

}  // namespace fpm::wave
