// Which two rows of a real matrix belong to each complex unknown. Ranks get half as many unknowns as they have rows.
#pragma once

#include <algorithm>
#include <vector>

#include "support/compat.hpp"

namespace fpm {

class Pairing {
 public:
  // With `none`, each row is an unknown without an imaginary part. A nest of real and imaginary parts is stacked by
  // rank.
  enum class Kind { none, interleaved, stacked, stacked_by_rank };

  // Part 0 is the real part, and 1 the imaginary part.
  struct Place {
    PetscInt unknown;
    int part;
  };

  Pairing() = default;

  // `ranges` are where the real rows of each rank begin, and where the last end.
  Pairing(Kind kind, std::vector<PetscInt> ranges) : kind_(kind), ranges_(std::move(ranges)) {}

  Kind kind() const { return kind_; }
  int parts() const { return kind_ == Kind::none ? 1 : 2; }
  PetscInt first_unknown(int rank) const { return ranges_[rank] / parts(); }

  bool fits() const {
    const auto divides = [&](PetscInt rows) { return rows % parts() == 0; };
    return kind_ == Kind::stacked_by_rank ? std::all_of(ranges_.begin(), ranges_.end(), divides)
                                          : divides(ranges_.back());
  }

  PetscInt row(Place place) const {
    if (kind_ == Kind::none || kind_ == Kind::interleaved) return parts() * place.unknown + place.part;
    const Stack stack = stack_around(2 * place.unknown);
    return stack.first / 2 + place.unknown + place.part * stack.half;
  }

  Place place(PetscInt row) const {
    if (kind_ == Kind::none) return {row, 0};
    if (kind_ == Kind::interleaved) return {row / 2, static_cast<int>(row % 2)};
    const Stack stack = stack_around(row);
    const int part = row - stack.first < stack.half ? 0 : 1;
    return {row - stack.first / 2 - part * stack.half, part};
  }

 private:
  // Rows from `first` on: so many real parts, and then as many imaginary parts.
  struct Stack {
    PetscInt first, half;
  };

  Stack stack_around(PetscInt row) const {
    if (kind_ == Kind::stacked) return {0, ranges_.back() / 2};
    const auto end = std::upper_bound(ranges_.begin(), ranges_.end(), row);
    return {end[-1], (end[0] - end[-1]) / 2};
  }

  Kind kind_ = Kind::none;
  std::vector<PetscInt> ranges_;
};

}  // namespace fpm
