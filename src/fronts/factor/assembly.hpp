// The sum that a front starts from, one tile at a time: entries of the matrix, and the updates of its children.
#pragma once

#include "fronts/factor/front_factors.hpp"
#include "matrix/scaling.hpp"

namespace fpm {

struct ScaledMatrix {
  ScaledMatrix(const SparseRows& all, const Ghosts& foreign, const Scaling& weights)
      : rows(all), ghosts(foreign), scaling(weights), sides(weights.symmetric ? 1 : 2) {}

  const SparseRows& rows;  // with its ghosts fetched
  const Ghosts& ghosts;
  const Scaling& scaling;
  int sides;
};

// The entries in the rows and columns of the pivots. `unknowns` are those of the front, as local rows.
std::vector<FrontEntry> entries_of(const ScaledMatrix& matrix, const std::vector<int>& unknowns, int pivots);

class Assembly {
 public:
  // Collective. Sets how many extra unknowns the front takes. An update that is `kept` stays whole.
  struct Child {
    Update* update;  // null for that of the other half of the team
    bool kept;
  };
  Assembly(const Front& front, const Team& team, std::vector<FrontEntry> entries, const std::vector<Child>& children,
           FrontFactors& factors);

  bool real() const { return real_; }

  // Collective. Brings the tiles of the updates that a column needs to the ranks that hold its rows.
  void begin_column(const Team& team, int column);

  // Adds to a tile on or below the diagonal.
  template <class T>
  void add(int side, int row, int column, View<T> tile) const;

  // Frees what no column after this one needs.
  void finish_column(int column);

 private:
  struct Source {
    const Front* front;
    std::vector<PackedTile> held, arrived;  // the second serves in a team
    const std::vector<PackedTile>* kept = nullptr;
    std::vector<int> places;  // of its boundary, each within its tile of the parent
    std::vector<int> firsts;  // by tile of the parent: the first of its boundary that lies there or further on
    int sent = 0, freed = 0;  // columns of tiles

    int tiles() const { return front->tiles() - front->pivot_tiles; }
    int start(int tile) const { return front->cuts[front->pivot_tiles + tile] - front->pivots(); }
    int tile_of(int unknown) const;
  };

  void take_extras(const Team& team, const std::vector<Child>& children, FrontFactors& factors);
  void locate(Source& source) const;
  void pack_column(int child, int column, std::vector<std::vector<char>>& parcels);
  void sort_entries();

  const Front& front_;
  Shape shape_;
  int sides_;
  bool real_ = true;
  std::vector<Source> sources_;
  std::vector<FrontEntry> entries_;  // tile by tile
  std::vector<int> entry_starts_;
};

}  // namespace fpm
