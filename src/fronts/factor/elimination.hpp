// The elimination of one front, by columns of tiles. It is never held whole.
#pragma once

#include "fronts/factor/assembly.hpp"

namespace fpm {

struct Accuracy {
  bool single = true;
  double tol = 0;                         // absolute, on the scaled matrix
  double floor = 0;                       // smaller pivots are raised
  std::vector<double>* pivots = nullptr;  // gets their sizes, if it is given
  bool for_team = false;  // the update goes to several ranks, and would outweigh their factors unless compressed
};

// Collective. Without a store, each tile of the factors is on the heap.
Update eliminate(const Front& front, const Team& team, Assembly& assembly, const Accuracy& accuracy,
                 FrontFactors& factors, TileStore* store);

}  // namespace fpm
