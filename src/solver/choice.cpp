// Whole links compress in 2D, which makes trace maps the quicker there. In 3D they do not, nor where the waves are only
// a few nodes long.
#include "solver/choice.hpp"

#include <set>

#include "partition/graph/growth.hpp"
#include "solver/front_factorization.hpp"

namespace fpm {
namespace {

// From here on the links of a grid with several fields are as wide as those of a slab that counts as 3D.
constexpr double most_layers_for_maps = 5;

// Fields that are all coupled make few and dense fronts. So many of them are quicker by fronts at any wavelength.
constexpr int fewest_fields_for_fronts = 4;

// Within its own field a row sums to the term of the mass. Against the diagonal, that is this large at about four
// nodes a wavelength.
constexpr double mass_of_short_waves = 1.5;

constexpr int sampled_rows = 256;

// Of a sample of the rows of a grid.
struct Shares {
  double coupled = 0;      // that reach every field of each node that they reach
  double short_waves = 0;  // in their own field
};

// Collective.
Shares shares_of(const Grid& grid, const SparseRows& rows) {
  const double weight = rows.own() / (sampled_rows * static_cast<double>(rows.global_size()));
  Shares own;
  collectively(rows.comm(), [&] {
    for (int i = 0; i < sampled_rows && rows.own() > 0; ++i) {
      const int row = static_cast<int>(scrambled(i + 1) % rows.own()), field = grid.unknown(rows.first() + row).c;
      std::set<std::pair<int, int>> nodes;
      int entries = 0;
      Complex mass = 0;
      rows.for_each<Order::any>(row, [&](PetscInt column, Complex value) {
        if (!is_nonzero(value)) return;
        const Unknown reached = grid.unknown(column);
        nodes.emplace(reached.x, reached.y);
        ++entries;
        if (reached.c == field) mass += value;
      });
      if (entries == length(nodes) * grid.components()) own.coupled += weight;
      if (std::abs(mass) > mass_of_short_waves * std::abs(rows.entry(row, rows.first() + row)))
        own.short_waves += weight;
    }
  });
  return {reduced(rows.comm(), own.coupled, MPI_SUM), reduced(rows.comm(), own.short_waves, MPI_SUM)};
}

// A five-point slab of so many layers has as many traces for its unknowns.
double layers_of(const FoundGrid& found) { return found.depth * found.depth / found.grid.components(); }

// Collective. It is enough that most rows of one field have short waves.
bool fields_suit_fronts(const Grid& grid, const SparseRows& rows) {
  const Shares shares = shares_of(grid, rows);
  return shares.coupled > 0.5 &&
         (grid.components() >= fewest_fields_for_fronts || shares.short_waves * grid.components() > 0.5);
}

}  // namespace

std::unique_ptr<Analysis> analysis_of(const Geometry& geometry, const SparseRows& rows, const Settings& settings) {
  Pattern pattern(rows);
  const bool in_3d = grows_as_in_3d(rows, pattern);
  const bool is_free = settings.leaves_merge_free() && geometry.hint.nx == 0 && !geometry.hint.dmda;
  if (settings.merge == PC_FPM_MERGE_FRONTS || (is_free && in_3d))
    return std::make_unique<FrontAnalysis>(rows, std::move(pattern), in_3d);

  std::optional<FoundGrid> found = grid_for(geometry, rows, settings);
  if (is_free && settings.leaf_size == PETSC_DECIDE && found && found->grid.components() > 1) {
    const bool like_slab = layers_of(*found) > most_layers_for_maps;
    if (like_slab || fields_suit_fronts(found->grid, rows))
      return std::make_unique<FrontAnalysis>(rows, std::move(pattern), like_slab, found->grid);
  }
  auto layout = std::make_unique<Layout>(geometry, rows, std::move(pattern), std::move(found), settings);
  layout->in_3d = in_3d && !layout->on_grid;
  return layout;
}

}  // namespace fpm
