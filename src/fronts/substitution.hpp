// One pass with the factors of the fronts: up the tree with Z0, and down with S Z1'.
#pragma once

#include "fronts/factor/factor_tree.hpp"

namespace fpm {

// The two ends of a pass. Values have a row for each right-hand side, and a column for each pivot of a front. Only the
// first rank of a front's team is asked for them or given them, on any thread.
class PassEnds {
 public:
  virtual ~PassEnds() = default;

  // Whether any source, or any wanted unknown, lies in the fronts from `first` to `last`.
  virtual bool has_sources(int /*first*/, int /*last*/) const { return true; }
  virtual bool is_wanted(int /*first*/, int /*last*/) const { return true; }

  // The values come as zeros. False if they stay so.
  virtual bool read(int front, AnyView values) const = 0;
  virtual void write(int front, AnyView values) = 0;
};

// Collective. For at most PackedTile::most_rows right-hand sides. `work` is room that it may keep for later passes.
template <class Real>
void substitute(const FrontTree& plan, const FactorTree& factors, PassEnds& ends, int count, bool transposed,
                Buffer& work);

}  // namespace fpm
