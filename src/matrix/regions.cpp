#include "matrix/regions.hpp"

namespace fpm {
namespace {

std::vector<PetscInt> foreign_rows(const SparseRows& rows, const std::vector<RowSet>& sets, const RowSet& reached) {
  std::vector<PetscInt> foreign;
  collectively(rows.comm(), [&] {
    if (rows.own() == rows.global_size()) return;
    foreign = rows.foreign_columns();
    const auto add = [&, own_end = rows.first() + rows.own()](const RowSet& set) {
      for (const auto [first, count] : set) {
        for (PetscInt row = first; row < std::min(first + count, rows.first()); ++row) foreign.push_back(row);
        for (PetscInt row = std::max(first, own_end); row < std::min(first + count, rows.global_size()); ++row)
          foreign.push_back(row);
      }
    };
    std::for_each(sets.begin(), sets.end(), add);
    add(reached);
    std::sort(foreign.begin(), foreign.end());
    foreign = std::vector(foreign.begin(), std::unique(foreign.begin(), foreign.end()));
  });
  return foreign;
}

}  // namespace

Regions::Regions(const SparseRows& rows, const std::vector<RowSet>& sets, const RowSet& reached)
    : ghosts_(rows, foreign_rows(rows, sets, reached)) {
  collectively(rows.comm(), [&] {
    for (const RowSet& set : sets) {
      std::vector<Strip>& runs = runs_.emplace_back();
      runs.reserve(set.size());
      int& size = sizes_.emplace_back();
      for (auto [row, count] : set) {
        const PetscInt end = row + count;
        for (const PetscInt limit : {rows.first(), rows.first() + rows.own(), rows.global_size(), end}) {
          const PetscInt stop = std::min(limit, end);
          if (stop <= row) continue;
          runs.push_back({row < rows.global_size() ? ghosts_.local(row) : -1, static_cast<int>(stop - row)});
          row = stop;
        }
        size += count;
      }
    }
  });
}

std::size_t Regions::bytes() const {
  std::size_t total = ghosts_.rows().size() * sizeof(PetscInt);
  for (const std::vector<Strip>& runs : runs_) total += runs.capacity() * sizeof(Strip);
  return total;
}

}  // namespace fpm
