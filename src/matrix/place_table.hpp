// The places of some global rows, by open addressing. Any other row has the place -1.
#pragma once

#include <cstdint>
#include <utility>
#include <vector>

#include "support/compat.hpp"

namespace fpm {

class PlaceTable {
 public:
  explicit PlaceTable(int count)
      : shift_(__builtin_clzll(count + 1) - 1), slots_(std::size_t{1} << (64 - shift_), {-1, -1}) {}

  void add(PetscInt row, int place) { slots_[slot_of(row)] = {row, place}; }
  int find(PetscInt row) const { return slots_[slot_of(row)].second; }

 private:
  std::size_t slot_of(PetscInt row) const {
    std::size_t slot = static_cast<std::uint64_t>(row) * 0x9E3779B97F4A7C15 >> shift_;
    while (slots_[slot].first != row && slots_[slot].first >= 0) slot = (slot + 1) & (slots_.size() - 1);
    return slot;
  }

  int shift_;
  std::vector<std::pair<PetscInt, int>> slots_;
};

}  // namespace fpm
