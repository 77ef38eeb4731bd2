// Groups the pivots of a small sparse matrix into dense fronts.
#pragma once

#include <cstdint>
#include <vector>

#include "dense/matrix.hpp"
#include "sparse/local_entry.hpp"

namespace fpm {

struct FrontPlan {
  struct Front {
    std::uint16_t pivots, others, children;
  };

  // `ring` lists the unknowns to keep. A plan that several matrices share repays a better order.
  FrontPlan(int size, List<LocalEntry> entries, const std::vector<int>& ring, bool shared = false);

  std::size_t bytes() const { return bytes_of(positions, fronts, others); }

  // By unknown. Positions count the pivots of each front in turn.
  std::vector<std::uint16_t> positions;
  std::vector<Front> fronts;          // in postorder. The last is the ring, with its unknowns in the given order
  std::vector<std::uint16_t> others;  // the positions that each front's pivots reach, ascending
};

}  // namespace fpm
