#include "solver/settings.hpp"

#include "support/require.hpp"

namespace fpm {

void Settings::require_in_range() const {
  constexpr PetscInt widest = 1 << 20;
  require_option(leaf_size >= 2 || leaf_size == PETSC_DECIDE, "-pc_fpm_leaf_size", leaf_size,
                 "2 nodes or more, or PETSC_DECIDE");
  require_option(tol() >= 0 && tol() < 1, "-pc_fpm_tol", tol(), "a number below 1, or 0 for no compression");
  require_option(overlap >= 1 && overlap < widest, "-pc_fpm_overlap", overlap,
                 "at least 1 node, the width of the stencil");
  require_option(pml_width >= 1 && pml_width < widest, "-pc_fpm_pml_width", pml_width, "at least 1 node");
  require_option(series_rtol > 0 && series_rtol < 1, "-pc_fpm_series_rtol", series_rtol, "a number between 0 and 1");
  require_option(series_max_it >= 1 && series_max_it < widest, "-pc_fpm_series_max_it", series_max_it,
                 "between 1 and a million");
  require_option((threads >= 1 && threads <= 1024) || threads == PETSC_DECIDE, "-pc_fpm_threads", threads,
                 "between 1 and 1024, or PETSC_DECIDE");
  require_enum("-pc_fpm_merge", merge, PC_FPM_MERGE_FRONTS);
  require_enum("-pc_fpm_partition", partition, PC_FPM_PARTITION_GRAPH);
  require_enum("-pc_fpm_leaf_solver", leaf_solver, PC_FPM_LEAF_KSP);
  require_enum("-pc_fpm_precision", precision(), PC_FPM_PRECISION_DOUBLE);
  require_enum("-pc_fpm_transmission", transmission, PC_FPM_TRANSMISSION_PML);
  require_enum("-pc_fpm_exchange", exchange, PC_FPM_EXCHANGE_SERIES);
}

void Settings::require_compatible() const {
  const bool series = exchange == PC_FPM_EXCHANGE_SERIES;
  if (series && !pml())
    throw Error(PETSC_ERR_ARG_INCOMP,
                "The series exchange needs leaves that let waves out, and impedance leaves reflect ",
                "most of them. Add -pc_fpm_transmission pml, or use -pc_fpm_exchange direct");
  if (series && tol() > 0)
    throw Error(PETSC_ERR_ARG_INCOMP,
                "The series exchange cannot run on compressed links, which no longer just hand traces ",
                "over. Use -pc_fpm_tol 0, or -pc_fpm_exchange direct");
  if (merge == PC_FPM_MERGE_FRONTS && needs_maps())
    throw Error(PETSC_ERR_ARG_INCOMP, "Fronts have no pml transmission, grid partition or leaf solver. Leave those ",
                "options out, or use -pc_fpm_merge maps");
  if (pml() && partition == PC_FPM_PARTITION_GRAPH)
    throw Error(PETSC_ERR_ARG_INCOMP,
                "The pml transmission needs a grid. Use -pc_fpm_partition grid, or -pc_fpm_transmission impedance");
  if (pml() && leaf_solver == PC_FPM_LEAF_NATIVE)
    throw Error(PETSC_ERR_ARG_INCOMP,
                "The native leaf solver serves the impedance transmission only. Use -pc_fpm_leaf_solver ksp");
}

std::optional<Settings> Settings::tightened(double enough) const {
  Settings next = *this;
  if (pml() && tol() > 0) {
    next.given_tol = 0;  // where such leaves reflect nothing, a compressed link is singular at any tolerance
  } else if (tol() > 1e-4) {
    next.given_tol = 1e-5;
  } else if (precision() == PC_FPM_PRECISION_SINGLE || tol() > 1e-9) {
    next.given_precision = PC_FPM_PRECISION_DOUBLE;
    next.given_tol = std::min(tol(), std::max(precision() == PC_FPM_PRECISION_SINGLE ? enough : 0, 1e-10));
  } else {
    next.given_tol = 0;
    next.series_rtol = std::min(series_rtol, Settings{}.series_rtol);
  }
  if (next.values() == values()) return std::nullopt;
  return next;
}

}  // namespace fpm
