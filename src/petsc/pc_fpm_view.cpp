// What -ksp_view shows of PCFPM.
#include <array>
#include <cmath>
#include <cstdio>

#include "petsc/grid_options.hpp"
#include "petsc/pc_fpm.hpp"
#include "solver/front_factorization.hpp"
#include "solver/map_factorization.hpp"
#include "sparse/local_solver.hpp"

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
  const bool by_fronts = self.solver.analysis() && !layout;
  print(viewer, "merges: ",
        merge_names[layout      ? PC_FPM_MERGE_MAPS
                    : by_fronts ? PC_FPM_MERGE_FRONTS
                                : self.settings.merge]);
  if (by_fronts) return print(viewer, "partition: graph", self.solver.analysis()->in_3d ? "; taken as 3D" : "");
  if (!layout)
    print(viewer, "partition: ", partition_names[self.settings.partition]);
  else if (layout->on_grid)
    print(viewer, "partition: grid");
  else
    print(viewer, "partition: graph", self.coordinates.dimension > 0 ? ", by the given coordinates" : "",
          layout->in_3d ? "; taken as 3D" : "", layout->partition.border >= 0 ? "; long rows set aside" : "");
  if (!layout || layout->on_grid)
    view_grid(viewer, self.hint, self.grid(), layout ? layout->on_grid->found.origin : "");
}

const MapFactorization& maps_of(const Solver& solver) {
  return dynamic_cast<const MapFactorization&>(solver.factorization());
}

void view_fronts(PetscViewer viewer, MPI_Comm comm, const FrontFactorization& fronts) {
  double count = 0, real = 0, raised = 0, tiles = 0, low_rank = 0;
  int largest = 0;
  for_each_front(fronts.tree().root, [&](const Front& front) {
    const FrontFactors& factors = fronts.factors()[front];
    largest = std::max(largest, front.cuts.back());
    for (const PackedTile& tile : factors.tiles) tiles += tile ? 1 : 0, low_rank += tile && tile.low_rank() ? 1 : 0;
    if (fronts.regions().size(front.number) == 0) return;  // the first rank of a team counts it
    count += 1, real += factors.real ? 1 : 0, raised += factors.passed;
  });
  for (double* sum : {&count, &real, &raised, &tiles, &low_rank}) *sum = reduced(comm, *sum, MPI_SUM);
  print(viewer, "fronts: ", std::llround(count), ", of which ", std::llround(real), " real; the largest has ",
        reduced(comm, largest, MPI_MAX), " unknowns; ", std::llround(raised), " pivots put off");
  print(viewer, "tiles: ", std::llround(tiles), ", of which ", std::llround(low_rank), " of low rank");
  print(viewer, "expected peak: ", std::round(reduced(comm, fronts.expected_peak(), MPI_SUM) / 1e5) / 10, " MB");
}

void view_leaves(PetscViewer viewer, MPI_Comm comm, const Input& input, const Solver& solver) {
  const LeafCensus own = maps_of(solver).census();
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
  if (counts[2] > 0) print(viewer, "leaf KSP ", LocalSolver::describe({input.leaf_prefix}));
}

void view_local_setup(PetscViewer viewer, MPI_Comm comm, const PcFpm& self) {
  if (!self.settings.local_setup) return print(viewer, "local set-up: off");
  Factorization& factors = self.solver.factorization();
  if (!factors.can_update()) return;
  const std::optional<int> leaves = self.solver.parts_updated();
  print(viewer, "local set-up: ",
        leaves ? text(*leaves, " ", factors.renewal().parts, " factored again, and the others reused") : "ready", "; ",
        std::round(reduced(comm, factors.kept_bytes(), MPI_SUM) / 1e5) / 10, " MB of ",
        self.solver.layout() ? "maps" : "updates", " kept");
}

void view_levels(PetscViewer viewer, MPI_Comm comm, const Solver& solver) {
  const Hierarchy& hierarchy = solver.layout()->hierarchy();
  print(viewer, "levels: ", hierarchy.top() + 1);
  print(viewer, "level   blocks  link size  link rank  exchanges  memory (MB)  set-up (s)");
  double bytes = 0;
  int level = 0;
  for (const LevelRecord& own : maps_of(solver).records()) {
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
}

void view_statistics(PetscViewer viewer, const PCFPMStatistics& of, int ranks) {
  check(PetscViewerASCIIPrintf(viewer, "  memory in all: %.1f MB\n", of.bytes / 1e6));
  print(viewer, "path: ", path_names[of.path], *of.reason ? ", because " : "", of.reason);
  print(viewer, "set-ups: ", of.setups, ", of which ", of.local_setups, " local; flops: ", of.setup_flops);
  print(viewer, "right-hand sides: ", of.solves, "; passes: ", of.passes, "; flops: ", of.solve_flops);
  print(viewer, "threads of a rank: ", of.threads);
  if (ranks > 1)
    print(viewer, "least, mean and most of a rank: ", of.least_setup_flops, ", ", of.setup_flops / ranks, " and ",
          of.most_setup_flops, " flops of set-ups; ", of.least_bytes / 1e6, ", ", of.bytes / ranks / 1e6, " and ",
          of.most_bytes / 1e6, " MB");
}

}  // namespace

PetscErrorCode PCView_FPM(PC pc, PetscViewer viewer) {
  return guarded([&] {
    if (!has_type(viewer, PETSCVIEWERASCII)) return;
    const PcFpm& self = data_of<PcFpm>(pc);
    view_settings(viewer, self.settings);
    if (!self.warn) print(viewer, "warning on the last resort: off");
    view_partition(viewer, self);
    if (self.failure || !self.solver.ready()) return print(viewer, self.absence());
    const PCFPMStatistics statistics = statistics_of(pc);
    if (self.solver.last_resort()) {
      print_memory(viewer, statistics.factor_bytes);
      return view_statistics(viewer, statistics, size_of(comm_of(pc)));
    }

    print_form(viewer, *self.solver.form());
    const Settings& in_use = self.solver.settings_in_use();
    if (self.solver.is_tightened())
      print(viewer, "tightened to tolerance ", in_use.tol(), ", precision ", precision_names[in_use.precision()]);
    const double width = std::ceil(self.solver.analysis()->analyzed().entries_per_row);
    print(viewer, self.grid() ? text("stencil: ", width, " points") : text("rows: ", width, " entries"),
          "; factored as ", self.solver.factorization().scaling().symmetric ? "symmetric" : "general");
    if (const auto* fronts = dynamic_cast<const FrontFactorization*>(&self.solver.factorization())) {
      view_fronts(viewer, comm_of(pc), *fronts);
      view_local_setup(viewer, comm_of(pc), self);
      print_memory(viewer, statistics.factor_bytes);
    } else {
      view_leaves(viewer, comm_of(pc), input_of(pc), self.solver);
      view_local_setup(viewer, comm_of(pc), self);
      view_levels(viewer, comm_of(pc), self.solver);
    }
    view_statistics(viewer, statistics, size_of(comm_of(pc)));
  });
}

}  // namespace fpm
