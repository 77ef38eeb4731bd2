// What -ksp_view shows of PCFPM.
#include <array>
#include <cstdio>

#include "matrix/local_solver.hpp"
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

void view_leaves(PetscViewer viewer, MPI_Comm comm, const Source& source, const Solver& solver) {
  const LeafCensus own = solver.factorization().census();
  std::array counts{own.native_single, own.native_double, own.by_ksp};
  reduce(comm, counts.data(), counts.size(), MPI_SUM);
  const Tiling& partition = solver.layout()->partition;
  print(viewer, "leaves: ", partition.across(), " x ", partition.down(), " of about ", partition.box(0).width(), " x ",
        partition.box(0).height(), " nodes; ", counts[0], " native in single precision, ", counts[1],
        " native in double, ", counts[2], " by KSP");
  if (counts[2] > 0) print(viewer, "leaf KSP ", LocalSolver::describe({source.leaf_prefix}));
}

void view_levels(PetscViewer viewer, MPI_Comm comm, const Solver& solver) {
  const Hierarchy& hierarchy = solver.layout()->partition.hierarchy();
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
}

}  // namespace

PetscErrorCode PCView_FPM(PC pc, PetscViewer viewer) {
  return guarded([&] {
    if (!has_type(viewer, PETSCVIEWERASCII)) return;
    const PcFpm& self = data_of<PcFpm>(pc);
    view_settings(viewer, self.settings);
    view_grid(viewer, self.hint, self.grid(), self.grid() ? self.solver.layout()->found.origin : "");
    if (!self.solver.ready()) return print(viewer, self.absence());

    const Settings& in_use = self.solver.settings_in_use();
    if (in_use.values() != self.settings.values())
      print(viewer, "tightened to tolerance ", in_use.tol(), ", precision ", precision_names[in_use.precision()]);
    const Stencil& stencil = self.solver.layout()->stencil;
    print(viewer, "stencil: ", stencil.width(), " points", stencil.periodic_x() ? ", periodic in x" : "",
          stencil.periodic_y() ? ", periodic in y" : "", "; factored as ",
          self.solver.factorization().scaling().symmetric ? "symmetric" : "general");
    view_leaves(viewer, comm_of(pc), source_of(pc), self.solver);
    view_levels(viewer, comm_of(pc), self.solver);
  });
}

}  // namespace fpm
