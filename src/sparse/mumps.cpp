#include "sparse/mumps.hpp"

#include <array>

namespace fpm {
namespace {

#if defined(PETSC_HAVE_MUMPS)
constexpr bool has_mumps = true;
#else
constexpr bool has_mumps = false;
#endif

// In percent. Indefinite matrices delay many pivots, and room that is never touched costs nothing.
constexpr PetscInt default_extra_room = 200;

}  // namespace

void require_communicators(const std::string& remedy) {
  std::array<MPI_Comm, 8> spares{};
  MPI_Errhandler handler = MPI_ERRHANDLER_NULL;
  check_mpi(MPI_Comm_get_errhandler(MPI_COMM_SELF, &handler));
  check_mpi(MPI_Comm_set_errhandler(MPI_COMM_SELF, MPI_ERRORS_RETURN));
  std::size_t count = 0;
  while (count < spares.size() && MPI_Comm_dup(MPI_COMM_SELF, &spares[count]) == MPI_SUCCESS) ++count;
  for (std::size_t i = 0; i < count; ++i) check_mpi(MPI_Comm_free(&spares[i]));
  check_mpi(MPI_Comm_set_errhandler(MPI_COMM_SELF, handler));
  check_mpi(MPI_Errhandler_free(&handler));
  if (count < spares.size())
    throw Error(PETSC_ERR_MPI, "MPI has no communicators left for another MUMPS solver. ", remedy);
}

PetscInt MumpsControls::integer(int index) const {
  PetscInt value = integers.count(index) ? integers.at(index) : 0;
  check(PetscOptionsGetInt(nullptr, prefix.c_str(), text("-mat_mumps_icntl_", index).c_str(), &value, nullptr));
  return value;
}

PetscReal MumpsControls::real(int index) const {
  PetscReal value = reals.count(index) ? reals.at(index) : 0;
  check(PetscOptionsGetReal(nullptr, prefix.c_str(), text("-mat_mumps_cntl_", index).c_str(), &value, nullptr));
  return value;
}

Handle<PC> mumps_solver(Mat matrix, const MumpsControls& controls, bool cholesky) {
  Handle<PC> solver;
  check(PCCreate(comm_of(matrix), solver.put()));
  check(PCSetOptionsPrefix(solver, controls.prefix.c_str()));
  check(PCSetOperators(solver, matrix, matrix));
  check(PCSetType(solver, !has_mumps ? PCREDUNDANT : cholesky ? PCCHOLESKY : PCLU));
  if (!has_mumps) return solver;

  collectively(comm_of(matrix), [] { require_communicators("Destroy some solvers"); });
  // PETSc denies MUMPS's Cholesky to a matrix that is flagged as Hermitian, even if it is symmetric too.
  if (cholesky && complex_petsc) check(MatSetOption(matrix, MAT_HERMITIAN, PETSC_FALSE));
  const OriginalSolvers original;
  check(PCFactorSetMatSolverType(solver, MATSOLVERMUMPS));
  check(PCFactorSetUpMatSolverType(solver));
  Mat factor = mumps_factor(solver);
  check(MatSetOptionsPrefix(factor, controls.prefix.c_str()));
  std::map<PetscInt, PetscInt> integers = controls.integers;
  integers.emplace(icntl::extra_room, default_extra_room);
  if (cholesky && !complex_petsc) integers.emplace(icntl::sequential_root, 1);  // ScaLAPACK gives no inertia
  for (const auto& [index, value] : integers) call_mumps(factor, "MatMumpsSetIcntl_C", index, value);
  for (const auto& [index, value] : controls.reals) call_mumps(factor, "MatMumpsSetCntl_C", index, value);
  return solver;
}

Mat mumps_factor(PC solver) {
  Mat factor = nullptr;
  if (has_mumps) check(PCFactorGetMatrix(solver, &factor));
  return factor;
}

PetscInt mumps_result(Mat factor, PetscInt index) {
  PetscInt value = 0;
  call_mumps(factor, "MatMumpsGetInfog_C", index, &value);
  return value;
}

}  // namespace fpm
