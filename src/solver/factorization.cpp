#include "solver/factorization.hpp"

#include "dense/simd.hpp"
#include "leaf/impedance_leaves.hpp"
#include "support/phase.hpp"

namespace fpm {
namespace {

LeafMethod leaf_method(const Layout& layout, const Settings& settings) {
  const int width = (layout.found.grid.nx() - 1) / layout.partition.across() + 1;
  const int height = (layout.found.grid.ny() - 1) / layout.partition.down() + 1;
  const bool small = PetscInt64{width} * height * layout.found.grid.components() <= LeafShape::most_unknowns;
  if (settings.leaf_solver == PC_FPM_LEAF_NATIVE && !small)
    throw Error(PETSC_ERR_ARG_INCOMP, "The native leaf solver takes at most ", LeafShape::most_unknowns,
                " unknowns, and leaves have ", width, " x ", height,
                " nodes. Lower -pc_fpm_leaf_size, or use -pc_fpm_leaf_solver ksp");
  if (settings.leaf_solver == PC_FPM_LEAF_KSP ||
      (settings.leaf_solver == PC_FPM_LEAF_AUTO && !(small && layout.stencil.compact())))
    return LeafMethod::ksp;
  return settings.precision() == PC_FPM_PRECISION_SINGLE ? LeafMethod::native_single : LeafMethod::native_double;
}

TreeControl tree_control(const Settings& settings, bool symmetric, const std::optional<Study>& study) {
  if (study) return {false, false, 0, std::nullopt, study};
  std::optional<SeriesControl> series;
  if (settings.exchange == PC_FPM_EXCHANGE_SERIES)
    series = {settings.series_rtol, static_cast<int>(settings.series_max_it)};
  return {settings.precision() == PC_FPM_PRECISION_SINGLE, symmetric, settings.tol(), series, std::nullopt};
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
  const GridMatrix matrix{layout.found.grid, layout.stencil, rows, layout.regions, scaling_, found.loss_sign};
  std::vector<double> wavenumbers;
  if (settings.pml()) wavenumbers = leaf_wavenumbers(matrix, layout.partition, layout.leaves);
  tree_ = TraceTree::create(comm_, layout.partition.hierarchy(), tree_control(settings, scaling_.symmetric, study));
  collectively(comm_, [&] {
    const double start = MPI_Wtime();
    if (settings.pml())
      leaves_ = make_pml_leaves(matrix, layout.partition, layout.leaves, layout.halo, wavenumbers, leaf_prefix, *tree_);
    else
      leaves_ = make_impedance_leaves(matrix, layout.partition, layout.leaves, leaf_method(layout, settings),
                                      leaf_prefix, layout.shapes, *tree_);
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
