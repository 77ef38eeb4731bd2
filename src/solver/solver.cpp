#include "solver/solver.hpp"

#include "platform/cores.hpp"
#include "solver/choice.hpp"
#include "solver/map_factorization.hpp"
#include "solver/paired_geometry.hpp"
#include "support/phase.hpp"

namespace fpm {
namespace {

// A thread with fewer rows would not repay its start.
constexpr PetscInt fewest_rows_per_thread = 4000;

}  // namespace

bool Solver::has_factored(Mat matrix) const {
  return on_all_ranks(comm_of(matrix), ready() && Version(matrix) == version_);
}

Operator& Solver::current(Mat matrix) {
  if (!current_ || !current_->is(matrix)) current_.emplace(matrix);
  return *current_;
}

std::shared_ptr<const ScalarForm> Solver::current_form(Mat matrix) {
  return has_factored(matrix) ? form_ : current(matrix).rows()->form();
}

double Solver::factor_bytes() const {
  if (!factorization_) return last_resort_ ? last_resort_->factor_bytes() : 0;
  return factorization_->factor_bytes();
}

double Solver::bytes() const {
  if (!factorization_) return last_resort_ ? last_resort_->bytes() : 0;
  return factorization_->bytes() + static_cast<double>(analysis_->bytes() + (current_ ? current_->bytes() : 0));
}

void Solver::clear() {
  last_resort_.reset();
  factorization_.reset();
  analysis_.reset();
  current_.reset();
  form_.reset();
}

void Solver::set_up(const Input& input, const Settings& settings) {
  asked_.defaults = settings.defaults;  // they are no choice of the user
  if (settings.values() != asked_.values() || last_resort_) clear();
  in_use_.threads = settings.threads;
  asked_.defaults = in_use_.defaults;
  settings.require_compatible();
  if (update(input)) return;
  if (in_use_.merge != settings.merge) analysis_.reset();
  in_use_ = asked_ = settings;
  history.changed_because = nullptr;
  factor(input);
}

void Solver::refresh(const Input& input) {
  if (!update(input)) factor(input);
}

void Solver::tighten(const Input& input, const Settings& tighter) {
  if (tighter.merge != in_use_.merge) clear();
  in_use_ = tighter;
  factor(input);
}

void Solver::take_last_resort(const Input& input) {
  const Tally tally(history, &History::set_up_flops);
  clear();
  last_resort_ =
      std::make_unique<LastResort>(input.matrix, input.mumps, input.declared_singular, input.needs_pivots == nullptr);
  version_ = Version(input.matrix);
  parts_updated_.reset();
  count_set_up();
}

Threads Solver::start_threads(Mat matrix) {
  MPI_Comm comm = comm_of(matrix);
  PetscInt rows = 0;
  check(MatGetSize(matrix, &rows, nullptr));
  const PetscInt useful = rows / size_of(comm) / fewest_rows_per_thread;
  if (in_use_.threads != PETSC_DECIDE)
    threads_ = static_cast<int>(in_use_.threads);
  else
    threads_ = useful < 2 ? 1 : static_cast<int>(std::min<PetscInt>(default_threads(comm), useful));
  return Threads(threads_);
}

void Solver::count_set_up() {
  ++history.set_ups;
  history.accelerated_because = nullptr;
  probed = false;
  accelerated_passes = 0;
}

// Keeps the settings in use, so factors that had to be tightened stay tight. Leaves no factors unless it succeeds.
bool Solver::update(const Input& input) {
  if (!factorization_ || !factorization_->can_update()) {
    factorization_.reset();
    return false;
  }
  const Phase phase(Event::analyze);
  const Tally tally(history, &History::set_up_flops);
  const Threads crew = start_threads(input.matrix);
  std::unique_ptr<Factorization> factors = std::move(factorization_);
  const std::shared_ptr<SparseRows> rows = current(input.matrix).rows();
  const char* obstacle = "its rows or their pattern have changed";
  if (analysis_->covers(*rows)) {
    rows->fetch(analysis_->ghosts().rows());
    try {
      obstacle = factors->update(*rows, {in_use_, input.leaf_prefix, true});
    } catch (const Error& error) {
      if (!error.numerical()) throw;
      obstacle = "a pivot is zero";
    }
    rows->drop_fetched();
  }
  if (obstacle) {
    check(PetscInfo(input.owner, "Factoring the whole matrix: %s\n", obstacle));
    return false;
  }
  const auto [renewed, all, parts] = factors->renewal();
  parts_updated_ = reduced(rows->comm(), renewed, MPI_SUM);
  const int total = reduced(rows->comm(), all, MPI_SUM);
  check(
      PetscInfo(input.owner, "Factored %d of %d %s again, and the blocks above them\n", *parts_updated_, total, parts));
  version_ = Version(input.matrix);
  form_ = rows->form();
  count_set_up();
  ++history.local_set_ups;
  factorization_ = std::move(factors);
  return true;
}

// Maps are worth keeping from the first change that leaves most rows as they were.
void Solver::watch_for_loop(const Input& input, const SparseRows& rows) {
  RowSample sample;
  collectively(rows.comm(), [&] { sample = RowSample(rows); });
  const bool changed = !on_all_ranks(rows.comm(), Version(input.matrix) == version_);
  if (!in_loop_ && changed && in_use_.local_setup && !in_use_.pml() && sample.mostly_equals(sample_, rows.comm())) {
    check(PetscInfo(input.owner, "Only part of the matrix has changed; keeping maps for local set-ups\n"));
    in_loop_ = true;
  }
  sample_ = std::move(sample);
}

// Returns the rows, with the ghosts fetched.
std::shared_ptr<SparseRows> Solver::analyze(const Input& input) {
  std::shared_ptr<SparseRows> rows = current(input.matrix).rows();
  const PairedGeometry geometry(input, *rows);
  if (analysis_ && analysis_->fits(*rows)) {
    check(PetscInfo(input.owner, "Reusing the plan of the last set-up\n"));
  } else {
    factorization_.reset();
    analysis_.reset();
    sample_ = {};
    in_loop_ = false;
    in_use_.defaults = {};
    analysis_ = analysis_of(geometry.get(), *rows, in_use_);
  }
  rows->fetch(analysis_->ghosts().rows());
  return rows;
}

double Solver::expected_peak(const Input& input, const Settings& settings) {
  const Phase phase(Event::analyze);
  settings.require_compatible();
  if (ready()) return Solver().expected_peak(input, settings);
  if (settings.values() != asked_.values()) clear();
  in_use_ = asked_ = settings;
  const Threads crew = start_threads(input.matrix);
  const std::shared_ptr<SparseRows> rows = analyze(input);
  const double bytes = analysis_->expected_peak(*rows, settings);
  rows->drop_fetched();
  return bytes;
}

void Solver::factor(const Input& input) {
  const Phase phase(Event::analyze);
  const Tally tally(history, &History::set_up_flops);
  factorization_.reset();
  parts_updated_.reset();
  const Threads crew = start_threads(input.matrix);
  const std::shared_ptr<SparseRows> rows = analyze(input);
  form_ = rows->form();
  watch_for_loop(input, *rows);
  version_ = Version(input.matrix);
  factorization_ = analysis_->factor(*rows, {in_use_, input.leaf_prefix, in_loop_});
  in_use_.defaults = asked_.defaults = factorization_->defaults();
  count_set_up();
  rows->drop_fetched();  // a converted copy of the matrix lives on
}

StudiedMatrix Solver::study(const Input& input, const Settings& settings, const Study& request) {
  Settings exact = settings;
  exact.given_precision = PC_FPM_PRECISION_DOUBLE;
  SparseRows rows(input.matrix);
  const auto layout =
      std::make_unique<Layout>(input, rows, Pattern(rows), grid_for(input, rows, exact), exact, LinkKind::cut);
  const Hierarchy& hierarchy = layout->hierarchy();
  if (request.subject == Study::Subject::exchange && hierarchy.levels[request.level][request.block].children != 2)
    throw Error(PETSC_ERR_ARG_OUTOFRANGE, "Block ", request.block, " on level ", request.level,
                " has no two children to exchange traces. Take another block, or a higher level");
  rows.fetch(layout->regions.ghosts().rows());
  return MapFactorization(*layout, rows, summarize_values(rows), {exact, input.leaf_prefix, false, request})
      .take_studied();
}

}  // namespace fpm
