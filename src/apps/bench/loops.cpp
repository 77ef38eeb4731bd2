#include "apps/bench/loops.hpp"

#include <fpm.h>

#include <array>
#include <cmath>

namespace fpm::cli {
namespace {

using wave::check;
using wave::OwnedMat;
using wave::OwnedVec;
using OwnedIs = wave::Owned<IS, ISDestroy>;

void require_one_rank() {
  if (wave::size_of(PETSC_COMM_WORLD) > 1) throw wave::Error("-changes and -response are measured on one rank.");
}

void assemble(Mat matrix) {
  check(MatAssemblyBegin(matrix, MAT_FINAL_ASSEMBLY));
  check(MatAssemblyEnd(matrix, MAT_FINAL_ASSEMBLY));
}

// LDL', up to the Schur complement on some rows if those are given.
OwnedMat factored_by_mumps(Mat matrix, IS kept) {
  OwnedMat factors;
  MatFactorInfo info;
  check(MatFactorInfoInitialize(&info));
  check(MatGetFactor(matrix, MATSOLVERMUMPS, MAT_FACTOR_CHOLESKY, factors.out()));
  if (kept != nullptr) check(MatFactorSetSchurIS(factors, kept));
  check(MatCholeskyFactorSymbolic(factors, matrix, nullptr, &info));
  check(MatCholeskyFactorNumeric(factors, matrix, &info));
  return factors;
}

}  // namespace

void change_medium(const wave::Helmholtz& helmholtz, double share) {
  require_one_rank();
  const PetscInt nx = helmholtz.grid().x.nodes, nz = helmholtz.grid().z.nodes;
  const double margin = (1 - std::sqrt(std::min(share, 1.0))) / 2;
  const auto left = static_cast<PetscInt>(margin * nx), top = static_cast<PetscInt>(margin * nz);
  const OwnedVec diagonal = helmholtz.create_vector();
  PetscScalar* values = nullptr;
  check(MatGetDiagonal(helmholtz.matrix(), diagonal));
  check(VecGetArray(diagonal, &values));
  for (PetscInt z = top; z < nz - top; ++z)
    for (PetscInt x = left; x < nx - left; ++x) values[x + nx * z] *= 1 - 1e-4;
  check(VecRestoreArray(diagonal, &values));
  check(MatDiagonalSet(helmholtz.matrix(), diagonal, INSERT_VALUES));
}

SurfaceResponse::SurfaceResponse(const wave::Helmholtz& helmholtz, PetscInt count, std::string route)
    : matrix_(helmholtz.matrix()), route_(std::move(route)) {
  require_one_rank();
  const auto& [x, z] = helmholtz.grid();
  const PetscInt nodes = x.last_inside() - x.origin + 1, size = x.nodes * z.nodes;
  if (count > nodes)
    throw wave::Error("-response ", count, " asks for more than the ", nodes, " nodes of the surface.");
  check(MatCreateSeqAIJ(PETSC_COMM_SELF, count, size, 1, nullptr, receivers_.out()));
  for (PetscInt n = 0; n < count; ++n) {
    rows_.push_back(x.origin + static_cast<PetscInt>((n + 0.5) * nodes / count) + x.nodes * (z.origin + 2));
    check(MatSetValue(receivers_, n, rows_.back(), 1, INSERT_VALUES));
  }
  assemble(receivers_);
  check(MatTranspose(receivers_, MAT_INITIAL_MATRIX, sources_.out()));
  if (route_ != "schur") return;

  OwnedMat corner, nest;
  check(MatCreateSeqAIJ(PETSC_COMM_SELF, count, count, 1, nullptr, corner.out()));
  for (PetscInt n = 0; n < count; ++n) check(MatSetValue(corner, n, n, 0, INSERT_VALUES));
  assemble(corner);
  const std::array<Mat, 4> blocks{matrix_, sources_, receivers_, corner};
  check(MatCreateNest(PETSC_COMM_SELF, 2, nullptr, 2, nullptr, blocks.data(), nest.out()));
  check(MatConvert(nest, MATAIJ, MAT_INITIAL_MATRIX, augmented_.out()));
  check(MatSetOption(augmented_, MAT_SYMMETRIC, PETSC_TRUE));
}

void SurfaceResponse::compute(KSP ksp) {
  if (route_ == "schur") return by_schur_complement();
  if (route_ == "sparse") return by_sparse_right_hand_sides();
  PC pc = nullptr;
  check(KSPGetPC(ksp, &pc));
  check(PCFPMComputeResponse(pc, sources_, receivers_, rtol, response_.out()));
}

// That of [A B; C 0] is -C inv(A) B.
void SurfaceResponse::by_schur_complement() {
  PetscInt size = 0;
  OwnedIs kept;
  check(MatGetSize(matrix_, &size, nullptr));
  check(ISCreateStride(PETSC_COMM_SELF, static_cast<PetscInt>(rows_.size()), size, 1, kept.out()));
  check(MatFactorCreateSchurComplement(factored_by_mumps(augmented_, kept), response_.out(), nullptr));
  check(MatScale(response_, -1));
}

// Asked for entries of the inverse, MUMPS prunes both halves of its solve. By symmetry a triangle of them will do.
void SurfaceResponse::by_sparse_right_hand_sides() {
#if defined(PETSC_HAVE_MUMPS)
  const auto count = static_cast<PetscInt>(rows_.size());
  PetscInt size = 0;
  check(MatGetSize(matrix_, &size, nullptr));
  std::vector<PetscInt> lengths(size);
  for (PetscInt n = 0; n < count; ++n) lengths[rows_[n]] = n + 1;
  OwnedMat entries, wanted;
  check(MatCreateSeqAIJ(PETSC_COMM_SELF, size, size, 0, lengths.data(), entries.out()));
  std::vector<PetscScalar> row(count);
  for (PetscInt n = 0; n < count; ++n)
    check(MatSetValues(entries, 1, &rows_[n], n + 1, rows_.data(), row.data(), INSERT_VALUES));
  assemble(entries);
  check(MatCreateTranspose(entries, wanted.out()));
  check(MatMumpsGetInverse(factored_by_mumps(matrix_, nullptr), wanted));

  check(MatCreateSeqDense(PETSC_COMM_SELF, count, count, nullptr, response_.out()));
  for (PetscInt n = 0; n < count; ++n) {
    check(MatGetValues(entries, 1, &rows_[n], n + 1, rows_.data(), row.data()));
    for (PetscInt m = 0; m <= n; ++m) {
      check(MatSetValue(response_, n, m, row[m], INSERT_VALUES));
      check(MatSetValue(response_, m, n, row[m], INSERT_VALUES));
    }
  }
  assemble(response_);
#else
  throw wave::Error("This PETSc has no MUMPS.");
#endif
}

double SurfaceResponse::error(KSP ksp) const {
  OwnedVec weights, f, u, expected, found;
  check(MatCreateVecs(sources_, weights.out(), f.out()));
  check(MatCreateVecs(receivers_, u.out(), expected.out()));
  check(VecDuplicate(expected, found.out()));
  check(VecSetRandom(weights, nullptr));
  check(VecShift(weights, PetscScalar(-0.5, -0.5)));
  check(MatMult(sources_, weights, f));
  check(KSPSolve(ksp, f, u));
  check(MatMult(receivers_, u, expected));
  check(MatMult(response_, weights, found));
  check(VecAXPY(found, -1, expected));
  PetscReal gap = 0, size = 0;
  check(VecNorm(found, NORM_2, &gap));
  check(VecNorm(expected, NORM_2, &size));
  if (!(gap <= rtol * size)) throw wave::Error("The response differs from a whole solve by ", gap / size, ".");
  return gap / size;
}

}  // namespace fpm::cli
