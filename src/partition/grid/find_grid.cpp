#include "partition/grid/find_grid.hpp"

#include <petscdmda.h>

#include <array>
#include <cmath>
#include <limits>
#include <map>
#include <optional>
#include <random>
#include <set>
#include <tuple>

#include "partition/grid/stencil.hpp"
#include "support/mpi.hpp"

namespace fpm {
namespace {

constexpr int most_inferred_components = 7;

struct Entry {
  PetscInt row, column;
};
using Sample = std::vector<Entry>;

// The nonzero entries of some rows of every rank: its first and last, which lie on boundaries, and random others.
Sample sample_entries(const SparseRows& rows) {
  const int count = std::min(rows.own(), std::max(8, 512 / size_of(rows.comm())));
  Sample own;
  collectively(rows.comm(), [&] {
    std::minstd_rand random;
    for (int i = 0; i < count; ++i) {
      int row = i;
      if (count < rows.own() && i >= count / 8)
        row = i < count / 4 ? rows.own() - count / 4 + i : static_cast<int>(random() % rows.own());
      int taken = 0;
      rows.for_each(row, [&](PetscInt column, Complex value) {
        if (value != 0.0 && ++taken <= 2048) own.push_back({rows.first() + row, column});
      });
    }
  });
  return joined(rows.comm(), own);
}

// How a grid explains a pattern. The true grid has the fewest distinct offsets per row, and the shortest.
struct Fit {
  double offsets_per_row;
  double usual_offsets;  // e to their entropy, which a few odd rows hardly raise
  int reach;
  bool gaps;  // a stencil that mostly skips nodes is the mark of a third dimension, or of the wrong line
};

// None if an entry reaches too far, or if there are too many offsets for each row.
std::optional<Fit> fit(const Grid& grid, const Sample& sample, double most_offsets) {
  std::map<std::array<int, 4>, int> uses;
  std::vector<double> entries(grid.components());
  std::array<int, max_radius + 1> x_steps{}, y_steps{};  // how many entries reach so many nodes
  for (const Entry& entry : sample) {
    const Unknown from = grid.unknown(entry.row);
    const Offset offset = offset_between(grid, from, grid.unknown(entry.column));
    if (std::abs(offset.dx) > max_radius || std::abs(offset.dy) > max_radius) return std::nullopt;
    ++uses[{from.c, offset.dx, offset.dy, offset.c}];
    if (length(uses) > most_offsets * grid.components()) return std::nullopt;
    ++entries[from.c];
    ++x_steps[std::abs(offset.dx)];
    ++y_steps[std::abs(offset.dy)];
  }
  double entropy = 0;
  for (const auto& [offset, count] : uses) entropy += count * std::log(entries[offset[0]] / count) / length(sample);
  Fit found{static_cast<double>(uses.size()) / grid.components(), std::exp(entropy), 0, false};
  for (const auto& steps : {x_steps, y_steps})
    for (int d = 1; d <= max_radius; ++d) {
      found.reach += steps[d] > 0;
      found.gaps |= d > 1 && steps[d] > 8 * steps[d - 1];
    }
  return found;
}

// Calls visit(first, end) for the entries of each row.
template <class Visit>
void for_each_row(const Sample& sample, const Visit& visit) {
  for (auto first = sample.begin(), end = first; first != sample.end(); first = end) {
    end = std::find_if(first, sample.end(), [&](const Entry& entry) { return entry.row != first->row; });
    visit(first, end);
  }
}

double sampled_rows(const Sample& sample) {
  double rows = 0;
  for_each_row(sample, [&](auto, auto) { ++rows; });
  return std::max(rows, 1.0);
}

// A row that reaches d nodes in one direction is severed by d of the cuts across it.
double depth_of(const Grid& grid, const Sample& sample) {
  double cuts = 0;
  for_each_row(sample, [&](auto first, auto end) {
    Box reach{0, 0, 0, 0};
    for (const Unknown from = grid.unknown(first->row); first != end; ++first) {
      const auto [dx, dy, component] = offset_between(grid, from, grid.unknown(first->column));
      reach = {std::min(reach.x0, dx), std::max(reach.x1, dx), std::min(reach.y0, dy), std::max(reach.y1, dy)};
    }
    cuts += (reach.width() + reach.height()) / 4.0;
  });
  return grid.components() * cuts / sampled_rows(sample);
}

// Any banded matrix is some stencil on a narrow grid, but its rows then use few of the offsets. So a grid that nobody
// has vouched for must explain the pattern closely.
std::optional<Grid> best_of(const std::vector<Grid>& candidates, const Sample& sample, bool vouched_for) {
  const double most_offsets = 3 * length(sample) / sampled_rows(sample);
  double most_usual = 0;  // half as many again as the row of a typical entry has
  for_each_row(sample, [&](auto first, auto end) { most_usual += 1.5 * std::pow(end - first, 2) / length(sample); });
  std::vector<std::pair<const Grid*, Fit>> fitting;
  double fewest = std::numeric_limits<double>::infinity();
  for (const Grid& grid : candidates) {
    auto found = fit(grid, sample, vouched_for ? HUGE_VAL : most_offsets);
    if (!found) continue;
    if (!vouched_for && (found->gaps || found->usual_offsets > most_usual)) continue;
    // One line of nodes with several components is more likely a narrow scalar grid.
    if (grid.components() > 1 && std::min(grid.nx(), grid.ny()) == 1) found->usual_offsets += 2;
    fewest = std::min(fewest, found->usual_offsets);
    fitting.emplace_back(&grid, *found);
  }
  // Several nodes taken for one explain a sample a little better by chance.
  const auto cost = [&](const auto& candidate) {
    const auto& [grid, found] = candidate;
    return std::tuple(found.usual_offsets > 1.05 * fewest, grid->components(), found.offsets_per_row, found.reach);
  };
  const auto best =
      std::min_element(fitting.begin(), fitting.end(), [&](const auto& a, const auto& b) { return cost(a) < cost(b); });
  return best == fitting.end() ? std::nullopt : std::optional(*best->first);
}

void add_natural_orderings(int nx, int ny, int components, std::vector<Grid>& candidates) {
  candidates.emplace_back(nx, ny, components, Grid::Fields::interleaved);
  if (components > 1) candidates.emplace_back(nx, ny, components, Grid::Fields::consecutive);
}

// The cuts that a DMDA makes unless it is told otherwise.
std::vector<int> default_cuts(int size, int parts) {
  std::vector<int> cuts{0};
  for (int part = 0; part < parts; ++part) cuts.push_back(cuts.back() + size / parts + (part < size % parts ? 1 : 0));
  return cuts;
}

Grid grid_of_size(const GridHint& hint, PetscInt unknowns, int ranks, const Sample& sample) {
  if (hint.nx > unknowns / hint.ny || unknowns % (hint.nx * hint.ny) != 0 || unknowns / (hint.nx * hint.ny) > 64)
    throw Error(PETSC_ERR_ARG_SIZ, "The given grid of ", hint.nx, " x ", hint.ny, " nodes does not fit a matrix with ",
                unknowns, " rows. Correct it, or leave it out to have it inferred");
  const int nx = static_cast<int>(hint.nx), ny = static_cast<int>(hint.ny);
  const int components = static_cast<int>(unknowns / nx / ny);
  std::vector<Grid> candidates;
  add_natural_orderings(nx, ny, components, candidates);
  // The matrix may come from a DMDA that it has lost.
  for (int across = 2; across <= std::min(ranks, nx); ++across)
    if (ranks % across == 0 && ranks / across <= ny)
      candidates.emplace_back(default_cuts(nx, across), default_cuts(ny, ranks / across), components,
                              Grid::Fields::interleaved);
  if (const auto grid = best_of(candidates, sample, true)) return *grid;
  throw Error(PETSC_ERR_ARG_WRONG, "The matrix is no stencil on the given grid of ", nx, " x ", ny,
              " nodes. Give the axis that runs fastest first, or leave the grid out to have it inferred");
}

// A diagonal block of a grid's matrix, as block Jacobi makes, may start and end in the middle of a line. Its lines are
// as long as some coupling, and a line that starts in the middle wraps around into the next.
std::vector<Grid> ragged_candidates(PetscInt unknowns, const Sample& sample) {
  std::set<PetscInt> distances;
  for (const Entry& entry : sample)
    if (entry.column > entry.row && distances.size() < 256) distances.insert(entry.column - entry.row);
  std::vector<Grid> candidates;
  for (const PetscInt line : distances)
    for (int components = 1; components <= most_inferred_components; ++components)
      if (const PetscInt lines = (unknowns - 1) / line + 1; line % components == 0 && std::max(line, lines) < 1 << 30)
        candidates.emplace_back(static_cast<int>(line / components), static_cast<int>(lines), components,
                                Grid::Fields::interleaved);
  return candidates;
}

Grid inferred_grid(PetscInt unknowns, const Sample& sample) {
  std::vector<Grid> candidates;
  for (int components = 1; components <= most_inferred_components; ++components) {
    if (unknowns % components != 0) continue;
    const PetscInt nodes = unknowns / components;
    for (PetscInt side = 1; side <= nodes / side; ++side) {
      if (nodes % side != 0 || nodes / side > std::numeric_limits<int>::max()) continue;
      add_natural_orderings(static_cast<int>(nodes / side), static_cast<int>(side), components, candidates);
      add_natural_orderings(static_cast<int>(side), static_cast<int>(nodes / side), components, candidates);
    }
  }
  if (const auto grid = best_of(candidates, sample, false)) return *grid;
  if (const auto grid = best_of(ragged_candidates(unknowns, sample), sample, false)) return *grid;
  throw Error(
      PETSC_ERR_SUP, "The sparsity pattern of these ", unknowns, " rows is no stencil on a 2D grid in natural ",
      "ordering. For a 2D matrix that has lost its DMDA, give the grid. Otherwise use -pc_type fpm with the impedance ",
      "transmission and -pc_fpm_partition auto, which needs none");
}

// The grid of a DM, if that is a DMDA which describes the matrix.
std::optional<Grid> grid_of_dm(DM dm, PetscInt unknowns, const Sample& sample) {
  if (!dm || !has_type(dm, DMDA)) return std::nullopt;
  PetscInt dimension = 0, nx = 0, ny = 0, nz = 0, px = 0, py = 0, components = 0;
  check(DMDAGetInfo(dm, &dimension, &nx, &ny, &nz, &px, &py, nullptr, &components, nullptr, nullptr, nullptr, nullptr,
                    nullptr));
  if (dimension < 2) ny = py = 1;
  if (dimension < 3) nz = 1;
  if (PetscInt64{nx} * ny * nz * components != unknowns) return std::nullopt;
  if (nx > 1 && ny > 1 && nz > 1)
    throw Error(PETSC_ERR_SUP, "The DMDA is a 3D grid of ", nx, " x ", ny, " x ", nz,
                " nodes, and a grid must be 2D. Use -pc_type fpm with the impedance transmission and ",
                "-pc_fpm_partition auto, which needs none");
  const PetscInt *widths = nullptr, *heights = nullptr;
  check(DMDAGetOwnershipRanges(dm, &widths, &heights, nullptr));
  if (nz > 1 || !widths) return std::nullopt;
  std::vector<int> x_cuts{0}, y_cuts{0};
  for (int i = 0; i < px; ++i) x_cuts.push_back(x_cuts.back() + static_cast<int>(widths[i]));
  for (int j = 0; j < py; ++j) y_cuts.push_back(y_cuts.back() + static_cast<int>(dimension < 2 ? 1 : heights[j]));
  return best_of({Grid(x_cuts, y_cuts, static_cast<int>(components), Grid::Fields::interleaved)}, sample, true);
}

FoundGrid choose_grid(const SparseRows& rows, Mat matrix, const GridHint& hint, DM solver_dm, const Sample& sample) {
  const PetscInt unknowns = rows.global_size();
  if (hint.nx > 0) return {grid_of_size(hint, unknowns, size_of(rows.comm()), sample), "given by the user"};
  if (hint.dmda) {
    if (const auto grid = grid_of_dm(hint.dmda, unknowns, sample)) return {*grid, "from the DMDA given by the user"};
    throw Error(PETSC_ERR_ARG_WRONG, "The given DMDA does not match the size or the pattern of this matrix with ",
                unknowns, " rows. Give the DMDA that created the matrix");
  }
  DM matrix_dm = nullptr;
  check(MatGetDM(matrix, &matrix_dm));
  std::string ignored;
  for (const auto& [dm, holder] : {std::pair{solver_dm, "KSP"}, std::pair{matrix_dm, "matrix"}}) {
    if (const auto grid = grid_of_dm(dm, unknowns, sample))
      return {*grid, text("from the DMDA of the ", holder, ignored)};
    if (dm && has_type(dm, DMDA)) ignored += text("; the DMDA of the ", holder, " does not match");
  }
  return {inferred_grid(unknowns, sample), "inferred from the sparsity pattern" + ignored};
}

}  // namespace

FoundGrid find_grid(const SparseRows& rows, Mat matrix, const GridHint& hint, DM solver_dm) {
  const Sample sample = sample_entries(rows);
  std::optional<FoundGrid> found;
  collectively(rows.comm(), [&] {
    found = choose_grid(rows, matrix, hint, solver_dm, sample);
    found->depth = depth_of(found->grid, sample);
  });
  return *found;
}

}  // namespace fpm
