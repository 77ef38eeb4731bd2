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
  settings.require_compatible();
  if (update(source)) return;
  in_use_ = asked_ = settings;
  factor(source);
}

bool Solver::can_improve(Mat matrix, bool or_last_resort) const {
  return !has_factored(matrix) || in_use_.tightened() || (or_last_resort && !in_use_.is_last_resort);
}

void Solver::improve(const Source& source, const char* cause, double enough) {
  if (!has_factored(source.matrix)) {
    check(PetscInfo(source.owner, "The matrix has changed too much for its old factors; factoring it again\n"));
    if (update(source)) return;
  } else if (!tighten(source, cause, enough)) {
    take_last_resort(source, "Refinement stalls");
  }
  factor(source);
}

void Solver::take_last_resort(const Source& source, const char* cause) {
  check(PetscInfo(source.owner, "%s with exact factors; factoring the matrix as one leaf\n", cause));
  factorization_.reset();
  layout_.reset();
  in_use_ = Settings::last_resort();
}

bool Solver::tighten(const Source& source, const char* cause, double enough) {
  const std::optional<Settings> next = in_use_.tightened(enough);
  if (!next) return false;
  in_use_ = *next;
  check(PetscInfo(source.owner, "%s; tightening to %s precision and a tolerance of %g\n", cause,
                  in_use_.precision() == PC_FPM_PRECISION_SINGLE ? "single" : "double", in_use_.tol()));
  return true;
}

// Keeps the settings in use, so factors that had to be tightened stay tight. Leaves no factors unless it succeeds.
bool Solver::update(const Source& source) {
  if (!ready() || !factorization_->can_update()) {
    factorization_.reset();
    return false;
  }
  const Phase phase(Event::analyze);
  std::unique_ptr<Factorization> factors = std::move(factorization_);
  const std::shared_ptr<SparseRows> rows = current(source.matrix).rows();
  const char* obstacle = "its rows or their pattern have changed";
  if (layout_->covers(*rows)) {
    rows->fetch(layout_->regions.ghosts().rows());
    try {
      obstacle = factors->update(*rows, {in_use_, source.leaf_prefix, true});
    } catch (const Error& error) {
      if (!error.numerical()) throw;
      obstacle = "a pivot is zero";
    }
    rows->drop_fetched();
  }
  if (obstacle) {
    check(PetscInfo(source.owner, "Factoring the whole matrix: %s\n", obstacle));
    return false;
  }
  leaves_updated_ = reduced(rows->comm(), factors->leaves().newest(), MPI_SUM);
  check(PetscInfo(source.owner, "Factored %d of %d leaves again, and the blocks above them\n", *leaves_updated_,
                  layout_->hierarchy().blocks(0)));
  version_ = Version(source.matrix);
  form_ = rows->form();
  evidence = Evidence::none;
  accelerated_passes = 0;
  factorization_ = std::move(factors);
  return true;
}

// Maps are worth keeping from the first change that leaves most rows as they were.
void Solver::watch_for_loop(const Source& source, const SparseRows& rows) {
  RowSample sample;
  collectively(rows.comm(), [&] { sample = RowSample(rows); });
  const bool changed = !on_all_ranks(rows.comm(), Version(source.matrix) == version_);
  if (!in_loop_ && changed && in_use_.local_setup && !in_use_.pml() && sample.mostly_equals(sample_, rows.comm())) {
    check(PetscInfo(source.owner, "Only part of the matrix has changed; keeping maps for local set-ups\n"));
    in_loop_ = true;
  }
  sample_ = std::move(sample);
}

void Solver::factor(const Source& source) {
  const Phase phase(Event::analyze);
  factorization_.reset();
  evidence = Evidence::none;
  accelerated_passes = 0;
  leaves_updated_.reset();
  const std::shared_ptr<SparseRows> held = current(source.matrix).rows();
  SparseRows& rows = *held;
  const Version now(source.matrix);
  const PairedGeometry geometry(source, rows);
  form_ = rows.form();

  if (layout_ && layout_->fits(geometry.get(), rows)) {
    check(PetscInfo(source.owner, "Reusing the plan of the last set-up\n"));
  } else {
    layout_.reset();
    sample_ = {};
    in_loop_ = false;
    layout_ = std::make_unique<Layout>(geometry.get(), rows, in_use_);
  }
  in_use_.default_tol = layout_->suitable_tol;
  watch_for_loop(source, rows);
  version_ = now;
  rows.fetch(layout_->regions.ghosts().rows());

  const Survey found = survey(rows);
  while (!factorization_) {
    try {
      factorization_ =
          std::make_unique<Factorization>(*layout_, rows, found, FactorControl{in_use_, source.leaf_prefix, in_loop_});
    } catch (const Error& error) {
      if (error.code() != singular) throw;
      if (tighten(source, "A pivot is zero")) continue;
      // A block can be singular where the whole is not, if rows and columns are numbered differently.
      if (in_use_.is_last_resort || in_use_.pml()) throw;
      take_last_resort(source, "A pivot is zero");
      return factor(source);
    }
  }
  rows.drop_fetched();  // a converted copy of the matrix lives on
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
  return Factorization(*layout, rows, survey(rows), {exact, source.leaf_prefix, false, request}).take_specimen();
}

}  // namespace fpm
