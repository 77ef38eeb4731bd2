#include "solver/solver.hpp"

#include "solver/paired_geometry.hpp"
#include "support/phase.hpp"

namespace fpm {

bool Solver::has_factored(Mat matrix) const {
  return on_all_ranks(comm_of(matrix), ready() && Version(matrix) == version_);
}

Operator& Solver::current(Mat matrix) {
  if (!current_ || !current_->is(matrix)) current_.emplace(matrix);
  return *current_;
}

std::shared_ptr<const ScalarForm> Solver::current_form(const Source& source) {
  if (has_factored(source.matrix)) return form_;
  std::shared_ptr<const ScalarForm> form = current(source.matrix).rows()->form();
  if (form->pairing() != form_->pairing()) factor(source);
  return form;
}

void Solver::clear() {
  factorization_.reset();
  layout_.reset();
  current_.reset();
  form_.reset();
}

void Solver::set_up(const Source& source, const Settings& settings) {
  if (settings.values() != asked_.values() || in_use_.is_last_resort) clear();
  factorization_.reset();
  settings.require_compatible();
  in_use_ = asked_ = settings;
  factor(source);
}

bool Solver::can_improve(Mat matrix, bool or_last_resort) const {
  return !has_factored(matrix) || in_use_.tightened() || (or_last_resort && !in_use_.is_last_resort);
}

void Solver::improve(const Source& source) {
  if (!has_factored(source.matrix)) {
    check(PetscInfo(source.owner, "The matrix has changed too much for its old factors; factoring it again\n"));
  } else if (!tighten(source, "Refinement stalls")) {
    check(PetscInfo(source.owner, "Refinement stalls with exact factors; factoring the matrix as one leaf\n"));
    factorization_.reset();
    layout_.reset();
    in_use_ = Settings::last_resort();
  }
  factor(source);
}

bool Solver::tighten(const Source& source, const char* cause) {
  const std::optional<Settings> next = in_use_.tightened();
  if (!next) return false;
  in_use_ = *next;
  check(PetscInfo(source.owner, "%s; tightening to %s precision and a tolerance of %g\n", cause,
                  in_use_.precision() == PC_FPM_PRECISION_SINGLE ? "single" : "double", in_use_.tol()));
  return true;
}

void Solver::factor(const Source& source) {
  const Phase phase(Event::analyze);
  factorization_.reset();
  evidence = Evidence::none;
  accelerated_passes = 0;
  const std::shared_ptr<SparseRows> held = current(source.matrix).rows();
  SparseRows& rows = *held;
  const Version now(source.matrix);
  const PairedGeometry geometry(source, rows);
  form_ = rows.form();

  if (layout_ && layout_->fits(geometry.get(), rows)) {
    check(PetscInfo(source.owner, "Reusing the plan of the last set-up\n"));
  } else {
    layout_.reset();
    layout_ = std::make_unique<Layout>(geometry.get(), rows, in_use_);
  }
  in_use_.default_tol = layout_->suitable_tol;
  version_ = now;
  rows.fetch(layout_->regions.ghosts().rows());

  const Survey found = survey(rows);
  while (!factorization_) {
    try {
      factorization_ = std::make_unique<Factorization>(*layout_, rows, found, in_use_, source.leaf_prefix);
    } catch (const Error& error) {
      if (error.code() != singular || !tighten(source, "A pivot is zero")) throw;
    }
  }
}

Specimen Solver::study(const Source& source, const Settings& settings, const Study& request) {
  Settings exact = settings;
  exact.given_precision = PC_FPM_PRECISION_DOUBLE;
  SparseRows rows(source.matrix);
  const auto layout = std::make_unique<Layout>(source, rows, exact, LinkKind::cut);
  const Hierarchy& hierarchy = layout->hierarchy();
  if (request.subject == Study::Subject::exchange && hierarchy.levels[request.level][request.block].children != 2)
    throw Error(PETSC_ERR_ARG_OUTOFRANGE, "Block ", request.block, " on level ", request.level,
                " has no two children to exchange traces. Take another block, or a higher level");
  rows.fetch(layout->regions.ghosts().rows());
  return Factorization(*layout, rows, survey(rows), exact, source.leaf_prefix, request).take_specimen();
}

}  // namespace fpm
