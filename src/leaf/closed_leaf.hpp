// A leaf closed by an impedance condition. With C the couplings across its links, its operator is L = A + T, where
//   T_p = i * loss_sign * phase(A_pp) * max(1.25 sum_q |C_pq|, max_q |A_pq| / 8),   and K = T - C on each link.
// Any T gives the exact answer. This one damps as the matrix does, so that no block resonates, and it makes K
// diagonally dominant.
#pragma once

#include <vector>

#include "partition/tiling.hpp"
#include "pml/patch.hpp"
#include "tree/leaves.hpp"

namespace fpm {

struct ClosedLeaf {
  int leaf = 0, region = 0, first_trace = 0;
  Patch patch;
  std::vector<Port> ports;
  std::vector<int> unknowns;     // of the patch, by trace; a corner has a trace for each link
  std::vector<Complex> closure;  // T, by trace

  // Reads the region, and finds its links from the stencil. Reuses the storage of the patch.
  void read(const GridMatrix& matrix, const Tiling& partition);

  bool is_real() const;
};

// Calls visit(u, k, v) where the kth offset of unknown u leads to unknown v of the same patch.
template <class Visit>
void for_each_inner_coupling(const Stencil& stencil, const Patch& patch, Visit&& visit) {
  for (int u = 0; u < patch.size(); ++u) {
    const Unknown from = patch.unknown(u);
    for (int k = 0; k < length(stencil.offsets(from.c)); ++k) {
      const auto to = stencil.neighbour(from, stencil.offsets(from.c)[k]);
      if (to && patch.box.contains(to->x, to->y)) visit(u, k, patch.index(*to));
    }
  }
}

}  // namespace fpm
