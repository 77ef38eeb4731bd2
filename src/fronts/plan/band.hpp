// A separator of a piece that no rank holds whole. A cut through the graph of its clusters says where about it lies.
// The band of rows around that cut then goes to one rank, where an anchor stands for all the rest on each side.
#pragma once

#include "fronts/plan/piece.hpp"

namespace fpm {

// A cluster lies on side 0 or 1, or in the band, where it starts on side `zone - in_band`.
constexpr int in_band = 2;

enum class CoarseCut { by_metis, by_distances };

// Of some rows. Their entries stand for their work, so that a rank with denser rows gets fewer.
struct Load {
  double rows = 0, entries = 0;

  void operator+=(const Load& more) { rows += more.rows, entries += more.entries; }
};

// Integers in proportion to the work.
std::vector<int> weights_of(const std::vector<Load>& clusters);

// The work outside the band on each side, counted in rows like those of the band.
std::array<double, 2> anchors_of(const std::vector<Load>& clusters, const std::vector<int>& zones);

// The zone of each cluster, for the two halves of so many ranks.
std::vector<int> zones_of(const Graph& clusters, const std::vector<int>& weights, int ranks, CoarseCut way);

// In the halo of a band.
inline PetscInt name_of_anchor(int side) { return -1 - side; }

struct BandCut {
  std::vector<int> sides;  // by node
  double cost;             // the weight of the separator, and more if the sides are uneven
};

// `starts` has a side for each node.
BandCut cut_band(const NamedPiece& band, std::vector<int> starts, std::array<double, 2> anchors, int ranks);

}  // namespace fpm
