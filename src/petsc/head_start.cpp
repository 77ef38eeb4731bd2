#include "petsc/head_start.hpp"

#include <algorithm>
#include <cmath>

#include "petsc/pc_fpm.hpp"
#include "refine/refinement.hpp"

namespace fpm {

bool HeadStart::suits(PC pc, KSP ksp) {
  if (!has_type(ksp, KSPGMRES) || ksp->pc_side_set != PC_SIDE_DEFAULT || ksp->normtype_set != KSP_NORM_DEFAULT ||
      ksp->converged != KSPConvergedDefault || ksp->guess_knoll || ksp->calc_sings || ksp->calc_ritz ||
      ksp->max_it == 0 || pc->mat != pc->pmat)
    return false;
  MatNullSpace right = nullptr, left = nullptr;
  check(MatGetNullSpace(pc->mat, &right));
  check(MatGetTransposeNullSpace(pc->mat, &left));
  return !right && !left && data_of<PcFpm>(pc).solver.has_factored(pc->mat);
}

void HeadStart::give(PC pc, KSP ksp, Vec b, Vec x) {
  const Source source = source_of(pc);
  Solver& solver = data_of<PcFpm>(pc).solver;
  Refinement refinement(solver, source, ksp->transpose_solve);
  in_complex(*solver.form(), b, x, ksp->transpose_solve, 1, [&](auto sources, auto field) {
    if (ksp->guess_zero) fill(field, Complex{});
    refinement.start(sources, field, ksp->guess_zero);
    // From the left, GMRES would have bounded the error. A pass reduces that as later passes do the residual.
    double gain = 1;
    for (int passes = 0; !refinement.finished(0) && !refinement.meets(0, 0, ksp->abstol); ++passes) {
      if (refinement.meets(0, ksp->rtol, 0) && (passes == 0 || std::pow(gain, passes) <= ksp->rtol)) break;
      const double before = refinement.norm(0);
      refinement.step(sources, field, {true});
      if (passes > 0) gain = std::max(passes == 1 ? 0 : gain, refinement.norm(0) / before);
    }
  });

  ksp_ = ksp;
  guess_zero_ = std::exchange(ksp->guess_zero, PETSC_FALSE);
  if (!refinement.meets(0, ksp->rtol, ksp->abstol)) return;
  ksp->pc_side = PC_RIGHT;
  ksp->normtype = KSP_NORM_UNPRECONDITIONED;
}

void HeadStart::withdraw(KSP ksp) {
  if (std::exchange(ksp_, nullptr) != ksp) return;
  ksp->guess_zero = guess_zero_;
  ksp->pc_side = PC_LEFT;
  ksp->normtype = KSP_NORM_PRECONDITIONED;
}

}  // namespace fpm
