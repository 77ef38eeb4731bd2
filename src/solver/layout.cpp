#include "solver/layout.hpp"

#include <array>

#include "partition/graph/graph_partition.hpp"
#include "solver/map_factorization.hpp"

namespace fpm {
namespace {

constexpr double ideal_side_in_graph = 32;

// Left to itself it takes a power of two: the tree is then balanced, and its first cuts are where ranks meet.
// The cost of a leaf for each of its unknowns grows with the depth of the stencil and with the components of a node.
std::vector<int> cuts_along(int nodes, const FoundGrid& found, const Settings& settings) {
  if (settings.leaf_size != PETSC_DECIDE)
    return even_cuts(nodes, static_cast<int>((nodes - 1) / settings.leaf_size + 1));
  if (settings.pml()) return even_cuts(nodes, balanced_parts(nodes, settings.ideal_leaf_size()));
  const double weight = std::max<double>(found.depth, found.grid.components());
  return repeating_cuts(nodes, balanced_parts(nodes, settings.ideal_leaf_size() / std::sqrt(weight)));
}

// Collective. The most couplings that one row has across one link, and the most links of one leaf.
std::array<int, 2> busiest(MPI_Comm comm, const std::vector<Crossing>& crossings, int leaves) {
  std::array most{0, 0};
  collectively(comm, [&] {
    std::vector<int> links(leaves);
    std::vector<PetscInt> rows;
    for (auto first = crossings.begin(), end = first; first != crossings.end(); first = end) {
      end = end_of_link(first, crossings.end());
      for (const int side : {0, 1}) {
        most[1] = std::max(most[1], ++links[first->leaves[side]]);
        rows.clear();
        for (auto crossing = first; crossing != end; ++crossing) rows.push_back(crossing->rows[side]);
        if (!std::is_sorted(rows.begin(), rows.end())) std::sort(rows.begin(), rows.end());
        for (int i = 0, run = 0; i < length(rows); ++i) {
          run = i > 0 && rows[i] == rows[i - 1] ? run + 1 : 1;
          most[0] = std::max(most[0], run);
        }
      }
    }
  });
  reduce(comm, most.data(), most.size(), MPI_MAX);
  return most;
}

Regions regions_of(const Dissection& cut, const SparseRows& rows) {
  if (cut.for_pml) return regions_of(rows, *cut.grid(), cut.for_pml->stencil, cut.for_pml->boxes);
  RowSet reached;
  collectively(rows.comm(), [&] {
    for (const Crossing& crossing : cut.crossings)
      for (const PetscInt row : crossing.rows)
        if (row < rows.first() || row >= rows.first() + rows.own()) reached.push_back({row, 1});
  });
  return {rows, cut.partition.rows, reached};
}

bool needs_grid(const Settings& settings) { return settings.pml() || settings.partition == PC_FPM_PARTITION_GRID; }

}  // namespace

std::optional<FoundGrid> grid_for(const Geometry& geometry, const SparseRows& rows, const Settings& settings) {
  if (settings.partition == PC_FPM_PARTITION_GRAPH) return std::nullopt;
  try {
    return find_grid(rows, geometry.matrix, geometry.hint, geometry.dm);
  } catch (const Error& error) {
    if (needs_grid(settings) || error.code() != PETSC_ERR_SUP) throw;
    return std::nullopt;
  }
}

Dissection::Dissection(const Geometry& geometry, const SparseRows& rows, Pattern given, std::optional<FoundGrid> found,
                       const Settings& settings)
    : pattern(std::move(given)) {
  if (found && cut_grid(std::move(*found), rows, settings)) return;
  on_grid.reset();
  const double side =
      settings.leaf_size == PETSC_DECIDE ? ideal_side_in_graph : static_cast<double>(settings.leaf_size);
  partition = partition_by_graph(rows, pattern, geometry.coordinates, side * side);
  crossings = crossings_of(rows, pattern, partition);
  chains = chains_of(rows.comm(), partition, crossings);
}

// False if the grid does not suit the matrix after all, and none is needed.
bool Dissection::cut_grid(FoundGrid found, const SparseRows& rows, const Settings& settings) {
  MPI_Comm comm = rows.comm();
  collectively(comm, [&] {
    Tiling tiling(found.grid, cuts_along(found.grid.nx(), found, settings),
                  cuts_along(found.grid.ny(), found, settings), pattern.first_rows);
    partition = tiling.partition(found.grid, rows.global_size(), rank_in(comm));
    on_grid = {std::move(found), std::move(tiling)};
  });
  if (!settings.pml()) {
    crossings = crossings_of(rows, pattern, partition);
    // The grid was fitted to a sample of the rows, which may have missed long ones.
    const auto [couplings, links] = busiest(comm, crossings, hierarchy().blocks(0));
    const int around =
        2 * (max_radius / std::min(on_grid->tiling.box(0).width(), on_grid->tiling.box(0).height()) + 1) + 1;
    single_couplings = couplings <= 1;
    return needs_grid(settings) || (couplings <= pattern.longest_ordinary_row() && links <= 2 * around * around);
  }
  Stencil stencil(*grid(), rows);
  collectively(comm, [&] {
    for_pml = {std::move(stencil), {static_cast<int>(settings.overlap), static_cast<int>(settings.pml_width)}, {}};
    require_pml_leaves(*grid(), for_pml->stencil, on_grid->tiling, for_pml->halo);
    for (const int leaf : partition.leaves)
      for_pml->boxes.push_back(for_pml->halo.around(on_grid->tiling.box(leaf), *grid()));
  });
  return true;
}

Layout::Layout(const Geometry& geometry, const SparseRows& rows, Pattern given, std::optional<FoundGrid> found,
               const Settings& settings, std::optional<LinkKind> kind)
    : Dissection(geometry, rows, std::move(given), std::move(found), settings), regions(regions_of(*this, rows)) {
  if (for_pml) return;
  link_kind = kind.value_or(on_grid && single_couplings ? LinkKind::cut : LinkKind::shared);
  if (link_kind == LinkKind::cut && partition.border >= 0)
    throw Error(PETSC_ERR_SUP, "The maps of a matrix with dense rows or columns cannot be studied. Take those out");
  collectively(rows.comm(), [&] {
    links = links_of(partition, crossings, chains, regions.ghosts(), link_kind);
    crossings = std::vector<Crossing>();
    chains = std::vector<Chain>();
    partition.rows = std::vector<RowSet>();
  });
}

std::unique_ptr<Factorization> Layout::factor(const SparseRows& rows, const FactorControl& control) {
  return std::make_unique<MapFactorization>(*this, rows, summarize_values(rows), control);
}

// The ranks of the links are not known, so this is only what is usual in 2D.
double Layout::expected_peak(const SparseRows& rows, const Settings& settings) const {
  constexpr double bytes_per_entry = 40;
  const bool symmetric = equilibrate(rows, ghosts(), summarize_values(rows)).symmetric;
  double unknowns = 0;
  for (int region = 0; region < regions.count(); ++region) unknowns += regions.size(region);
  return unknowns * pattern.entries_per_row * bytes_per_entry * (symmetric ? 1 : 1.6) *
         (settings.precision() == PC_FPM_PRECISION_SINGLE ? 1 : 2);
}

std::size_t Layout::bytes() const {
  std::size_t total = regions.bytes() + shapes.bytes() + bytes_of(links, partition.leaves);
  for (const auto& level : hierarchy().levels) total += (on_grid ? 2 : 1) * bytes_of(level);  // a tiling has its own
  for (const std::vector<LinkSide>& sides : links) {
    total += bytes_of(sides);
    for (const LinkSide& link : sides) total += bytes_of(link.traces, link.couplings);
  }
  return total;
}

}  // namespace fpm
