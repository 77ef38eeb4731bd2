#include "solver/map_factorization.hpp"

#include "leaf/impedance/impedance_leaves.hpp"
#include "platform/simd.hpp"
#include "support/phase.hpp"

namespace fpm {
namespace {

// Replaced factors cannot all be freed at once. A whole set-up clears them away when they have made the total this much
// larger.
constexpr double most_growth = 1.5;

// The factors of fewer rows would not fill a huge page.
constexpr int rows_per_huge_page = 1 << 14;

// The first analysis of a smaller grid frees too little of the heap to repay touching those pages again.
constexpr int rows_for_trimming = 1 << 19;

// In 3D a pass is cheap beside the set-up, and ranks fall steeply with the tolerance.
constexpr double tol_in_3d = 1e-3;

TreeControl tree_control(const FactorControl& control, const Defaults& defaults, bool symmetric) {
  if (control.study) return {false, false, 0, std::nullopt, control.study};
  Settings settings = control.settings;
  settings.defaults = defaults;
  std::optional<SeriesControl> series;
  if (settings.exchange == PC_FPM_EXCHANGE_SERIES)
    series = {settings.series_rtol, static_cast<int>(settings.series_max_it)};
  const bool single = settings.precision() == PC_FPM_PRECISION_SINGLE;
  return {single, symmetric, settings.tol(), series, std::nullopt, control.in_loop};
}

}  // namespace

MapFactorization::MapFactorization(Layout& layout, const SparseRows& rows, const ValueSummary& found,
                                   const FactorControl& control)
    : Factorization(layout.regions),
      comm_(rows.comm()),
      layout_(layout),
      loss_sign_(found.loss_sign),
      stored_zeros_(found.stored_zeros),
      leaves_(layout.partition.leaves) {
  if (layout.in_3d) defaults_.tol = tol_in_3d;
  if (control.study)
    scaling_.factor = 1 / found.largest_row;
  else if (layout.for_pml)
    scaling_ = normalize_rows(rows, layout.regions.ghosts(), found);
  else
    scaling_ = equilibrate(rows, layout.regions.ghosts(), found);
  // Only the map of an impedance leaf has a dimension, that of inv(A).
  unscale_studied_ = control.study && control.study->subject == Study::Subject::map && !layout.for_pml;

  const bool first_on_grid = !std::exchange(layout.has_served, true) && layout.on_grid;
  const bool trims = rows.own() >= (first_on_grid ? rows_for_trimming : rows_per_huge_page);
  collectively(comm_, [&] {
    if (trims) release_freed_heap();
    if (rows.own() >= rows_per_huge_page) pages_ = std::make_shared<PerWorker<SharedPages>>();
    if (control.in_loop) digests_ = digests_of(leaf_matrix(rows));
  });
  tree_ = TraceTree::create(comm_, layout.hierarchy(), tree_control(control, defaults_, scaling_.symmetric));
  factor_leaves(rows, control);
  if (trims) release_freed_heap();
  if (control.in_loop) fresh_bytes_ = lasting_bytes();
}

const char* MapFactorization::update(const SparseRows& rows, const FactorControl& control) {
  if (lasting_bytes() > most_growth * fresh_bytes_) return "replaced factors take up too much memory";
  std::vector<LeafDigest> digests;
  std::vector<int> changed;
  const char* obstacle = find_changes(rows, layout_.regions, scaling_, changed, [&]() -> const char* {
    bool same_pattern = true;
    collectively(comm_, [&] {
      digests = digests_of(leaf_matrix(rows));
      for (int region = 0; region < length(digests); ++region) {
        same_pattern = same_pattern && digests[region].pattern == (*digests_)[region].pattern;
        if (digests[region].values != (*digests_)[region].values) changed.push_back(region);
      }
    });
    if (!on_all_ranks(comm_, same_pattern)) return "the pattern of the nonzero entries has changed";
    const bool most = 2 * reduced(comm_, length(changed), MPI_SUM) > layout_.hierarchy().blocks(0);
    return most ? "most leaves have changed" : nullptr;
  });
  if (obstacle) return obstacle;
  digests_ = std::move(digests);
  for (int& region : changed) region = layout_.partition.leaves[region];
  tree_->reopen(changed);
  factor_leaves(rows, control);
  return nullptr;
}

LeafMatrix MapFactorization::leaf_matrix(const SparseRows& rows) const {
  return {rows,
          scaling_,
          loss_sign_,
          layout_.partition.leaves,
          layout_.regions,
          layout_.links,
          layout_.link_kind,
          layout_.shapes,
          stored_zeros_};
}

// Those that the tree wants, and all above them.
void MapFactorization::factor_leaves(const SparseRows& rows, const FactorControl& control) {
  const FlushDenormals flush;
  const Phase phase(Event::leaves);
  const SharedPages::Scope scope(pages_);
  std::optional<GridMatrix> on_grid;
  std::vector<double> wavenumbers;
  if (const auto& pml = layout_.for_pml) {
    on_grid.emplace(GridMatrix{*layout_.grid(), pml->stencil, rows, layout_.regions, pml->boxes, scaling_, loss_sign_});
    wavenumbers = leaf_wavenumbers(*on_grid, layout_.on_grid->tiling, layout_.partition.leaves);
  }
  collectively(comm_, [&] {
    const double start = MPI_Wtime();
    leaves_.renew(*tree_, [&](MapSink& sink) {
      if (on_grid)
        return make_pml_leaves(*on_grid, layout_.on_grid->tiling, layout_.partition.leaves, layout_.for_pml->halo,
                               wavenumbers, control.leaf_prefix, sink);
      const bool single = !control.study && control.settings.precision() == PC_FPM_PRECISION_SINGLE;
      return make_impedance_leaves(leaf_matrix(rows), {control.settings.leaf_solver, single, control.leaf_prefix},
                                   sink);
    });
    leaf_seconds_ = MPI_Wtime() - start;
    for (const LevelRecord& record : tree_->records()) leaf_seconds_ -= record.seconds;
  });
  tree_->finish();
  if (pages_) pages_->for_each([](SharedPages& own) { own.release_empty_pages(); });
}

double MapFactorization::bytes() const {
  const LeafCensus leaves = census();
  const std::size_t others =
      (digests_ ? bytes_of(*digests_) : 0) + (pages_ ? pages_->sum(std::mem_fn(&SharedPages::unused_bytes)) : 0);
  return leaves.bytes + leaves.work_bytes + tree_->bytes() +
         static_cast<double>(scaling_.bytes() + fields_.bytes() + others);
}

double MapFactorization::factor_bytes() const {
  double total = 0;
  for (const LevelRecord& record : records()) total += record.bytes;
  return total;
}

// Of all ranks.
double MapFactorization::lasting_bytes() const {
  double bytes = 0;
  collectively(comm_, [&] { bytes = census().bytes + tree_->bytes() - tree_->work_bytes(); });
  return reduced(comm_, bytes, MPI_SUM);
}

void MapFactorization::add_solution(const Sources& sources, View<Complex> x, Pass pass) {
  const FlushDenormals flush;
  const auto traces = [this](int region) { return tree_->traces_of(layout_.partition.leaves[region]); };
  {
    const Phase phase(Event::source_up);
    collectively(comm_, [&] {
      fields_.reserve(x.cols);
      tree_->prepare(x.cols, pass);
    });
    fields_.begin(sources, x, pass.transposed);
    collectively(comm_, [&] { leaves_.source_up(fields_, traces, pass); });
    tree_->source_up();
  }
  const Phase phase(Event::solution_down);
  tree_->solution_down();
  collectively(comm_, [&] { leaves_.solution_down(fields_, traces, pass); });
  fields_.end();
}

std::vector<LevelRecord> MapFactorization::records() const {
  std::vector<LevelRecord> records = tree_->records();
  records[0].seconds += leaf_seconds_;
  records[0].bytes += census().bytes + static_cast<double>(scaling_.bytes());
  return records;
}

StudiedMatrix MapFactorization::take_studied() {
  StudiedMatrix studied = tree_->take_studied();
  if (unscale_studied_)
    std::for_each_n(studied.matrix.data, studied.matrix.size(), [&](Complex& entry) { entry *= scaling_.factor; });
  return studied;
}

}  // namespace fpm
