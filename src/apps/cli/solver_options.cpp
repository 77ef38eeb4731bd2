#include "apps/cli/solver_options.hpp"

#include <iomanip>

#include "apps/cli/options.hpp"

namespace fpm::cli {

using wave::concat;

wave::OwnedKsp solver_from_options() {
  wave::OwnedKsp ksp;
  PC pc = nullptr;
  check(KSPCreate(PETSC_COMM_WORLD, ksp.out()));
  // Read here, because preonly ignores it and solve_failure does not.
  check(KSPSetTolerances(ksp, number_option("-ksp_rtol").value_or(1e-7), PETSC_DEFAULT, PETSC_DEFAULT, PETSC_DEFAULT));
  check(KSPGetPC(ksp, &pc));
  const std::optional<std::string> type = text_option("-ksp_type");
  if (!type) check(KSPSetType(ksp, "fpm"));
  if (!text_option("-pc_type")) check(PCSetType(pc, "fpm"));
  // Preconditioned on the right, GMRES stops on the true residual.
  if (type == KSPGMRES && !text_option("-ksp_norm_type")) check(KSPSetPCSide(ksp, PC_RIGHT));
  check(KSPSetFromOptions(ksp));
  return ksp;
}

void set_up(KSP ksp, Mat matrix) {
  check(KSPSetOperators(ksp, matrix, matrix));  // without this, PETSc leaves new values to the next solve
  check(KSPSetUp(ksp));
  check(KSPSetUpOnBlocks(ksp));
}

PetscInt iterations(KSP ksp) {
  PetscInt count = 0;
  check(KSPGetIterationNumber(ksp, &count));
  return count;
}

std::optional<std::string> solve_failure(KSP ksp, double true_residual) {
  KSPConvergedReason reason = KSP_CONVERGED_ITERATING;
  PetscReal tolerance = 0;
  check(KSPGetConvergedReason(ksp, &reason));
  check(KSPGetTolerances(ksp, &tolerance, nullptr, nullptr, nullptr));
  if (reason == KSP_DIVERGED_PC_FAILED) {
    PC pc = nullptr;
    PCFailedReason cause = PC_NOERROR;
    check(KSPGetPC(ksp, &pc));
    check(PCGetFailedReason(pc, &cause));
    return concat("the solve did not converge: the preconditioner failed (", PCFailedReasons[cause],
                  "). -ksp_error_if_not_converged may say more.");
  }
  // The factor allows for methods that stop on an estimate of the residual.
  if (reason >= 0 && true_residual <= 10 * tolerance) return std::nullopt;
  return concat("the solve did not converge: the true residual is ", std::setprecision(2), true_residual, " after ",
                iterations(ksp), " iterations, and -ksp_rtol is ", tolerance,
                reason < 0 ? concat(" (", KSPConvergedReasons[reason], ")") : "", ".");
}

std::string solver_help() {
  return R"(Solver (every other PETSc option works too, such as -ksp_view, -ksp_monitor and -log_view)
  -ksp_type fpm                         the default; or gmres, preonly, ...
  -ksp_rtol TOL                         on the true residual (default 1e-7)
  -pc_type fpm|sweep                    the fast propagation method (default), or sweeping
  -pc_fpm_leaf_size N                   nodes along the side of a leaf
  -pc_fpm_leaf_solver auto|native|ksp   the tuned kernel, or a KSP with the prefix -fpm_leaf_
  -pc_fpm_tol TOL                       tolerance of the compression; 0 is exact
  -pc_fpm_precision single|double       of the stored factors
  -pc_fpm_transmission impedance|pml    how waves leave a leaf; pml is the paper's way
  -pc_fpm_exchange direct|series        how siblings exchange waves; series is the paper's way
)";
}

}  // namespace fpm::cli
