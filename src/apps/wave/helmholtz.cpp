#include "apps/wave/helmholtz.hpp"

#include <petscdmda.h>

#include "apps/wave/layered_medium.hpp"

namespace fpm::wave {

Helmholtz::Helmholtz(MPI_Comm comm, const Model& model, const Grid& grid, Scheme scheme)
    : comm_(comm), model_(model), grid_(grid), scheme_(scheme) {
  const DMDAStencilType shape = scheme.stencil == Stencil::five_point ? DMDA_STENCIL_STAR : DMDA_STENCIL_BOX;
  check(DMDACreate2d(comm, DM_BOUNDARY_NONE, DM_BOUNDARY_NONE, shape, grid.x.nodes, grid.z.nodes, PETSC_DECIDE,
                     PETSC_DECIDE, 1, 1, nullptr, nullptr, dm_.out()));
  check(DMSetUp(dm_));
  check(DMDAGetCorners(dm_, &patch_.i, &patch_.j, nullptr, &patch_.nx, &patch_.nz, nullptr));
  check(DMSetMatrixPreallocateOnly(dm_, PETSC_TRUE));
  check(DMCreateMatrix(dm_, matrix_.out()));
  check(MatSetOption(matrix_, MAT_NO_OFF_PROC_ENTRIES, PETSC_TRUE));
  rows_ =
      scheme.stencil == Stencil::fitted ? fitted_rows(model, grid_, patch_) : plain_rows(model, grid_, patch_, scheme);
}

void Helmholtz::assemble(double frequency, double damping) {
  omega_ = {2 * PETSC_PI * frequency, damping};
  rows_->generate(omega_, [&](PetscInt i, PetscInt j, const Row& row) {
    std::array<MatStencil, 9> columns;
    std::array<PetscScalar, 9> values;
    PetscInt count = 0;
    for (int b = 0; b < 3; ++b) {
      for (int a = 0; a < 3; ++a) {
        const PetscInt column_i = i + a - 1, column_j = j + b - 1;
        if (scheme_.stencil == Stencil::five_point && a != 1 && b != 1) continue;
        if (column_i < 0 || column_j < 0 || column_i == grid_.x.nodes || column_j == grid_.z.nodes) continue;
        columns[count] = {0, column_j, column_i, 0};
        values[count++] = row[b][a];
      }
    }
    const MatStencil node{0, j, i, 0};
    check(MatSetValuesStencil(matrix_, 1, &node, count, columns.data(), values.data(), INSERT_VALUES));
  });
  check(MatAssemblyBegin(matrix_, MAT_FINAL_ASSEMBLY));
  check(MatAssemblyEnd(matrix_, MAT_FINAL_ASSEMBLY));
  if (!scheme_.row_scaled) check(MatSetOption(matrix_, MAT_SYMMETRIC, PETSC_TRUE));
}

std::optional<Point> Helmholtz::unresolved() const {
  const std::optional<Point> own = rows_->unresolved();
  const std::vector<Point> all = joined(comm_, own ? std::vector{*own} : std::vector<Point>());
  return all.empty() ? std::nullopt : std::optional(all.front());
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

SparseVector Helmholtz::receiver_weights(Point p) const {
  const int nodes = scheme_.interpolation_nodes();
  const bool has_kinks = scheme_.stencil == Stencil::fitted && may_be_layered(model_);
  return has_kinks ? point_weights_among_layers(model_, grid_, patch_, p, nodes, omega_)
                   : point_weights(grid_, patch_, p, nodes);
}

SparseVector Helmholtz::source_weights(const Shot& shot) const {
  SparseVector weights;
  for (const Source& source : shot) {
    const Complex strength = source.strength(omega_) * model_.buoyancy(source.place);
    for (const auto& [index, weight] : receiver_weights(source.place)) {
      const Complex scale = rows_->scale(omega_, patch_.i + index % patch_.nx, patch_.j + index / patch_.nx);
      weights.push_back({index, strength * scale * weight / (grid_.x.spacing * grid_.z.spacing)});
    }
  }
  return weights;
}

void Helmholtz::set_source(Vec f, const Shot& shot) const {
  PetscScalar* values = nullptr;
  check(VecZeroEntries(f));
  check(VecGetArray(f, &values));
  for (const auto& [index, weight] : source_weights(shot)) values[index] += weight;
  check(VecRestoreArray(f, &values));
}

std::vector<Complex> Helmholtz::sample(Vec u, const std::vector<Point>& points, Sampling sampling) const {
  std::vector<Complex> samples(points.size());
  const PetscScalar* values = nullptr;
  check(VecGetArrayRead(u, &values));
  for (std::size_t n = 0; n < points.size(); ++n) {
    const SparseVector weights = sampling == Sampling::receivers
                                     ? receiver_weights(points[n])
                                     : point_weights(grid_, patch_, points[n], scheme_.interpolation_nodes());
    for (const auto& [index, weight] : weights) samples[n] += weight * values[index];
  }
  check(VecRestoreArrayRead(u, &values));
  reduce(comm_, samples.data(), samples.size(), MPI_SUM);
  return samples;
}

double Helmholtz::true_residual(Vec f, Vec u, Vec work) const {
  PetscReal residual = 0, source = 0;
  check(MatResidual(matrix_, f, u, work));
  check(VecNorm(work, NORM_2, &residual));
  check(VecNorm(f, NORM_2, &source));
  return source == 0 ? residual : residual / source;
}

}  // namespace fpm::wave
