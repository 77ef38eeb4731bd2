#include "leaf/impedance/leaf_entries.hpp"

#include "platform/threads.hpp"

namespace fpm {

LeafEntries::LeafEntries(const SparseRows& rows, const Regions& regions, bool symmetric)
    : rows_(rows), regions_(regions), symmetric_(symmetric), starts_{0} {
  constexpr int regions_per_range = 16;
  const int count = regions.ghosts().own() + regions.ghosts().count();
  places_.reserve(sizeof(int) * count);
  int* const places = places_.as<int>();
  for (int region = 0; region < regions.count(); ++region) starts_.push_back(starts_.back() + regions.size(region));
  parallel_ranges(count, [&](int first, int end) { std::fill(places + first, places + end, -1); });
  const auto number = [&](int first, int end) {
    for (int region = first, place = starts_[first]; region < end; ++region)
      regions.for_each_row(region, [&](int row) { places[row] = place++; });
  };
  parallel_ranges(regions.count(), number, regions_per_range);
}

int LeafEntries::most(int region, const std::vector<LinkSide>& links) const {
  PetscInt count = 1;
  for (const Regions::Strip& run : regions_.runs(region)) count += rows_.stored(run.first, run.length);
  for (const LinkSide& link : links) count += 2 * length(link.couplings);
  return static_cast<int>(count);
}

}  // namespace fpm
