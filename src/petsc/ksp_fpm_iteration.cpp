// KSPFPM with a PC that refinement cannot use. PETSc's own GCR will not do: it updates its residual and does not
// recompute it, and knows one scaling of the rows only.
#include <cmath>
#include <vector>

#include "matrix/magnitudes.hpp"
#include "petsc/ksp_fpm.hpp"
#include "petsc/pc_fpm.hpp"
#include "refine/refinement.hpp"
#include "refine/solves.hpp"

namespace fpm {
namespace {

constexpr std::size_t restart = 30;

// All methods are collective.
class Iteration {
 public:
  explicit Iteration(KSP ksp) : ksp_(ksp), fpm_(data_if<PcFpm>(ksp->pc)), r_(new_vector()) {
    Mat with_entries = gives_entries(ksp->pc->mat) ? ksp->pc->mat : ksp->pc->pmat;
    if (is_empty(with_entries) || !gives_entries(with_entries)) return;
    weights_ = equation_weights(magnitudes_of(with_entries), ksp->transpose_solve);
    weighted_b_ = weighted_norm(weights_, ksp->vec_rhs);
  }

  // The last resort needs no directions, and gets a further step only while steps halve the residual. Its first answer
  // stands whatever its residual, as that of LU does.
  void refine() {
    const Handle<Vec> z = new_vector(), best = new_vector();
    for (int steps = 0; measure_and_go_on(); ++steps, ++ksp_->its) {
      if (steps > 0 && ksp_->normtype == KSP_NORM_NONE) return stop_at_rounding(ksp_);
      if (steps == 0) {
        solve_directly(fpm_->solver, input_of(ksp_->pc), Columns(ksp_->vec_rhs, Columns::Access::read),
                       Columns(ksp_->vec_sol, Columns::Access::modify), ksp_->transpose_solve);
        continue;
      }
      const double before = norm_, uneven_before = unevenness_;
      check(VecCopy(ksp_->vec_sol, best));
      precondition(z);
      check(VecAXPY(ksp_->vec_sol, 1, z));
      measure();
      if (norm_ < stagnant_gain * before || unevenness_ < stagnant_gain * uneven_before) continue;
      check(VecCopy(best, ksp_->vec_sol));
      return stop_at_rounding(ksp_);
    }
  }

  // Restarted GCR. It minimizes the true residual, and then the weighted one if a few huge rows have hidden the rest.
  void minimize() {
    double at_restart = HUGE_VAL;
    for (; measure_and_go_on(); ++ksp_->its) {
      const bool weighted = ksp_->normtype != KSP_NORM_NONE && !is_even() && (weighted_ || norm_ <= ksp_->ttol);
      if (std::exchange(weighted_, weighted) != weighted) directions_.clear(), at_restart = HUGE_VAL;
      if (directions_.size() == restart) {
        const double minimized = weighted ? unevenness_ : norm_;
        if (ksp_->normtype != KSP_NORM_NONE && minimized >= at_restart) return stop_at_rounding(ksp_);
        at_restart = minimized;
        directions_.clear();
      }
      if (!step()) return;
    }
  }

 private:
  Handle<Vec> new_vector() const {
    Handle<Vec> vector;
    check(VecDuplicate(ksp_->vec_rhs, vector.put()));
    return vector;
  }

  bool is_even() const { return unevenness_ <= (weighted_ ? 1 : uneven_slack) * ksp_->rtol; }

  void measure() {
    check(KSP_MatMult(ksp_, ksp_->pc->mat, ksp_->vec_sol, r_));
    check(VecAYPX(r_, -1, ksp_->vec_rhs));
    norm_ = norm_of(r_);
    if (weighted_b_ > 0) unevenness_ = weighted_norm(weights_, r_) / weighted_b_;
  }

  bool measure_and_go_on() {
    measure();
    if (!goes_on(ksp_, norm_, is_even())) return false;
    if (norm_ == 0) ksp_->reason = KSP_CONVERGED_ATOL;
    return norm_ != 0;
  }

  void precondition(Vec z) const {
    if (!fpm_) return check(KSP_PCApply(ksp_, r_, z));
    apply_once(fpm_->solver, Columns(r_, Columns::Access::read), Columns(z, Columns::Access::modify),
               ksp_->transpose_solve);
  }

  // False at a breakdown.
  bool step() {
    Handle<Vec> z = new_vector(), image = new_vector();
    precondition(z);
    check(KSP_MatMult(ksp_, ksp_->pc->mat, z, image));
    if (weighted_)
      for (Vec vector : {r_.get(), image.get()}) check(VecPointwiseMult(vector, weights_, vector));
    PetscScalar part = 0;
    for (const auto& [old_z, old_image] : directions_) {
      check(VecDot(image, old_image, &part));
      check(VecAXPY(image, -part, old_image));
      check(VecAXPY(z, -part, old_z));
    }
    const double size = norm_of(image);
    if (!std::isfinite(size) || size == 0) {
      const bool failed = !on_all_ranks(comm_of(ksp_), ksp_->pc->failedreason == PC_NOERROR);
      ksp_->reason = failed ? KSP_DIVERGED_PC_FAILED : size == 0 ? KSP_DIVERGED_BREAKDOWN : KSP_DIVERGED_NANORINF;
      return false;
    }
    check(VecScale(image, 1 / size));
    check(VecScale(z, 1 / size));
    check(VecDot(r_, image, &part));
    check(VecAXPY(ksp_->vec_sol, part, z));
    directions_.emplace_back(std::move(z), std::move(image));
    return true;
  }

  KSP ksp_;
  PcFpm* fpm_;
  Handle<Vec> r_, weights_;
  bool weighted_ = false;  // whether GCR minimizes the weighted residual
  double weighted_b_ = 0, norm_ = 0;
  double unevenness_ = 0;                                        // the weighted residual, as a fraction of b
  std::vector<std::pair<Handle<Vec>, Handle<Vec>>> directions_;  // z and A z, with the A z orthonormal
};

}  // namespace

void iterate_with_pc(KSP ksp) {
  PC pc = ksp->pc;
  auto* self = data_if<PcFpm>(pc);
  if (self && self->solver.ready()) probe(self->solver, input_of(pc));
  const bool exact = self && self->solver.last_resort() && pc->mat == pc->pmat && self->solver.has_factored(pc->mat);
  Iteration iteration(ksp);
  if (exact)
    iteration.refine();
  else
    iteration.minimize();
}

}  // namespace fpm
