// What -ksp_view shows of PCFPM.
#include <array>
#include <cmath>
#include <cstdio>

#include "sparse/local_solver.hpp"
#include "petsc/grid_options.hpp"
#include "petsc/pc_fpm.hpp"

namespace fpm {
namespace {

void view_settings(PetscViewer viewer, const Settings& settings) {
  print(viewer, "transmission: ", transmission_names[settings.transmission],
        settings.pml() ? text(", overlap ", settings.overlap, ", PML width ", settings.pml_width) : "");
  const bool series = settings.exchange == PC_FPM_EXCHANGE_SERIES;
  print(viewer, "exchange: ", exchange_names[settings.exchange],
        series ? text(", relative tolerance ", settings.series_rtol, ", at most ", settings.series_max_it, " exchanges")
               : "");
  print(viewer, "leaf size: ", settings.leaf_size == PETSC_DECIDE ? "automatic" : text(settings.leaf_size),
        ", leaf solver: ", leaf_solver_names[settings.leaf_solver]);
  print(viewer, "compression tolerance: ", settings.tol(), ", precision: ", precision_names[settings.precision()]);
}

void view_partition(PetscViewer viewer, const PcFpm& self) {
  const Layout* layout = self.solver.layout();
  if (!layout)
    print(viewer, "partition: ", partition_names[self.settings.partition]);
  else if (layout->on_grid)
    print(viewer, "partition: grid");
  else
    print(viewer, "partition: graph", self.coordinates.dimension > 0 ? ", by the given coordinates" : "",
          layout->dimensions == 3 ? "; taken as 3D" : "", layout->partition.border >= 0 ? "; long rows set aside" : "");
  if (!layout || layout->on_grid)
    view_grid(viewer, self.hint, self.grid(), layout ? layout->on_grid->found.origin : "");
}

void view_leaves(PetscViewer viewer, MPI_Comm comm, const Source& source, const Solver& solver) {
  const LeafCensus own = solver.factorization().census();
  std::array counts{own.native_single, own.native_double, own.by_ksp};
  reduce(comm, counts.data(), counts.size(), MPI_SUM);
  const Layout& layout = *solver.layout();
  const int leaves = layout.hierarchy().blocks(0);
  std::string sizes = text(leaves, " of about ", layout.pattern.first_rows.back() / leaves, " unknowns");
  if (layout.on_grid) {
    const Tiling& tiling = layout.on_grid->tiling;
    sizes = text(tiling.across(), " x ", tiling.down(), " of about ", tiling.box(0).width(), " x ",
                 tiling.box(0).height(), " nodes");
  }
  print(viewer, "leaves: ", sizes, "; ", counts[0], " native in single precision, ", counts[1], " native in double, ",
        counts[2], " by KSP");
  if (counts[2] > 0) print(viewer, "leaf KSP ", LocalSolver::describe({source.leaf_prefix}));
}

void view_local_setup(PetscViewer viewer, MPI_Comm comm, const PcFpm& self) {
  if (!self.settings.local_setup) return print(viewer, "local set-up: off");
  Factorization& factors = self.solver.factorization();
  if (!factors.can_update()) return;
  const std::optional<int> leaves = self.solver.leaves_updated();
  print(viewer, "local set-up: ", leaves ? text(*leaves, " leaves factored again, and the others reused") : "ready",
        "; ", std::round(reduced(comm, factors.tree().map_bytes(), MPI_SUM) / 1e5) / 10, " MB of maps kept");
}

void view_levels(PetscViewer viewer, MPI_Comm comm, const Solver& solver) {
  const Hierarchy& hierarchy = solver.layout()->hierarchy();
  print(viewer, "levels: ", hierarchy.top() + 1);
  print(viewer, "level   blocks  link size  link rank  exchanges  memory (MB)  set-up (s)");
  double bytes = 0;
  int level = 0;
  for (const LevelRecord& own : solver.factorization().records()) {
    std::array sums{own.links, own.traces, own.skeleton, own.bytes};
    std::array maxima{own.exchanges, own.seconds};
    reduce(comm, sums.data(), sums.size(), MPI_SUM);
    reduce(comm, maxima.data(), maxima.size(), MPI_MAX);
    const auto mean = [](double sum, double count) { return sum > 0 ? text(std::lround(sum / count)) : "-"; };
    std::array<char, 128> line{};
    std::snprintf(line.data(), line.size(), "%5d %8d %10s %10s %10s %12.1f %11.3f", level, hierarchy.blocks(level),
                  mean(sums[1], sums[0]).c_str(), mean(sums[2], sums[0]).c_str(), mean(maxima[0], 1).c_str(),
                  sums[3] / 1e6, maxima[1]);
    print(viewer, line.data());
    bytes += sums[3];
    ++level;
  }
  print_memory(viewer, bytes);
  double held = 0;
  collectively(comm, [&] { held = solver.bytes(); });
  check(PetscViewerASCIIPrintf(viewer, "  memory in all: %.1f MB\n", reduced(comm, held, MPI_SUM) / 1e6));
}

}  // namespace

PetscErrorCode PCView_FPM(PC pc, PetscViewer viewer) {
  return guarded([&] {
    if (!has_type(viewer, PETSCVIEWERASCII)) return;
    const PcFpm& self = data_of<PcFpm>(pc);
    Settings asked = self.settings;
    if (self.solver.layout()) asked.default_tol = self.solver.layout()->suitable_tol;
    view_settings(viewer, asked);
    view_partition(viewer, self);
    if (!self.solver.ready()) return print(viewer, self.absence());

    print_form(viewer, *self.solver.form());
    const Settings& in_use = self.solver.settings_in_use();
    if (in_use.values() != asked.values())
      print(viewer, "tightened to tolerance ", in_use.tol(), ", precision ", precision_names[in_use.precision()]);
    const double width = std::ceil(self.solver.layout()->pattern.entries_per_row);
    print(viewer, self.grid() ? text("stencil: ", width, " points") : text("rows: ", width, " entries"),
          "; factored as ", self.solver.factorization().scaling().symmetric ? "symmetric" : "general");
    view_leaves(viewer, comm_of(pc), source_of(pc), self.solver);
    view_local_setup(viewer, comm_of(pc), self);
    view_levels(viewer, comm_of(pc), self.solver);
  });
}

}  // namespace fpm
