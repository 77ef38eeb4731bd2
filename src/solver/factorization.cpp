#include "solver/factorization.hpp"

#include "dense/simd.hpp"
#include "leaf/impedance_leaves.hpp"
#include "support/phase.hpp"

namespace fpm {
namespace {

TreeControl tree_control(const Settings& settings, int dimensions, bool symmetric, const std::optional<Study>& study) {
  if (study) return {false, false, 0, std::nullopt, study};
  std::optional<SeriesControl> series;
  if (settings.exchange == PC_FPM_EXCHANGE_SERIES)
    series = {settings.series_rtol, static_cast<int>(settings.series_max_it)};
  return {settings.precision() == PC_FPM_PRECISION_SINGLE, symmetric, settings.tol(), series, std::nullopt, dimensions};
}

}  // namespace

Factorization::Factorization(Layout& layout, const SparseRows& rows, const Survey& found, const Settings& settings,
                             const std::string& leaf_prefix, const std::optional<Study>& study)
    : comm_(rows.comm()), fields_(layout.regions, scaling_) {
  if (study)
    scaling_.factor = 1 / found.largest_row;
  else if (settings.pml())
    scaling_ = normalize_rows(rows, layout.regions.ghosts(), found);
  else
    scaling_ = equilibrate(rows, layout.regions.ghosts(), found);
  // Only the map of an impedance leaf has a dimension, that of inv(A).
  unscale_specimen_ = study && study->subject == Study::Subject::map && !settings.pml();

  const FlushDenormals flush;
  const Phase phase(Event::leaves);
  std::optional<GridMatrix> on_grid;
  std::vector<double> wavenumbers;
  if (const auto& pml = layout.for_pml) {
    on_grid.emplace(
        GridMatrix{*layout.grid(), pml->stencil, rows, layout.regions, pml->boxes, scaling_, found.loss_sign});
    wavenumbers = leaf_wavenumbers(*on_grid, layout.on_grid->tiling, layout.partition.leaves);
  }
  const TreeControl control = tree_control(settings, layout.dimensions, scaling_.symmetric, study);
  tree_ = TraceTree::create(comm_, layout.hierarchy(), control);
  collectively(comm_, [&] {
    const double start = MPI_Wtime();
    if (on_grid)
      leaves_ = make_pml_leaves(*on_grid, layout.on_grid->tiling, layout.partition.leaves, layout.for_pml->halo,
                                wavenumbers, leaf_prefix, *tree_);
    else
      leaves_ = make_impedance_leaves({rows, scaling_, found.loss_sign, layout.partition.leaves, layout.regions,
                                       layout.links, layout.link_kind, layout.shapes},
                                      {settings.leaf_solver, control.single, leaf_prefix}, *tree_);
    leaf_seconds_ = MPI_Wtime() - start;
    for (const LevelRecord& record : tree_->records()) leaf_seconds_ -= record.seconds;
  });
  tree_->finish();
}

void Factorization::add_solution(std::optional<View<Complex>> b, View<Complex> x, const double* sizes, Pass pass) {
  const FlushDenormals flush;
  {
    const Phase phase(Event::source_up);
    collectively(comm_, [&] {
      fields_.reserve(x.cols);
      tree_->prepare(x.cols, pass);
      traces_.reshape(x.cols, tree_->leaf_traces());
    });
    std::fill_n(traces_.data, traces_.size(), Complex{});
    fields_.begin(b, x, sizes, pass.transposed);
    collectively(comm_, [&] { leaves_->source_up(fields_, traces_, pass); });
    tree_->source_up(traces_);
  }
  const Phase phase(Event::solution_down);
  tree_->solution_down(traces_);
  collectively(comm_, [&] { leaves_->solution_down(fields_, traces_, pass); });
  fields_.end();
}

std::vector<LevelRecord> Factorization::records() const {
  std::vector<LevelRecord> records = tree_->records();
  records[0].seconds += leaf_seconds_;
  records[0].bytes += census().bytes + static_cast<double>(scaling_.bytes());
  return records;
}

Specimen Factorization::take_specimen() {
  Specimen specimen = tree_->take_specimen();
  if (unscale_specimen_)
    std::for_each_n(specimen.matrix.data, specimen.matrix.size(), [&](Complex& entry) { entry *= scaling_.factor; });
  return specimen;
}

}  // namespace fpm
