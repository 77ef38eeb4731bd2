// The hierarchy of trace maps. It knows no grid, stencil or kind of leaf.
#pragma once

#include <memory>
#include <optional>
#include <vector>

#include "tree/hierarchy.hpp"
#include "tree/leaves.hpp"
#include "tree/solve/exchange.hpp"
#include "tree/solve/route.hpp"

namespace fpm {

// Asks for a matrix of one block to be kept. The tree then stops at that level, and cannot solve.
struct Study {
  enum class Subject { map, exchange };
  Subject subject;
  int level, block;
};

struct StudiedMatrix {
  Matrix<Complex> matrix;      // empty on all ranks but the block's owner
  std::vector<PetscInt> rows;  // of a map: where each field trace is taken
};

struct TreeControl {
  bool single = true;      // the precision of maps and factors
  bool symmetric = false;  // whether all maps and links are
  double tolerance = 0;    // of compression; 0 for none
  std::optional<SeriesControl> series;
  std::optional<Study> study;
  bool keeps_maps = false;  // for reopen()
};

// What it took one rank to build the blocks of a level.
struct LevelRecord {
  double seconds = 0, bytes = 0;
  double links = 0, traces = 0, skeleton = 0;  // sides of links, and their total size before and after compression
  double exchanges = 0;                        // the most in one series
};

// Give it the leaves of this rank, in any order, then call finish() on all ranks.
class TraceTree : public MapSink {
 public:
  // Collective. The hierarchy must outlive the tree.
  static std::unique_ptr<TraceTree> create(MPI_Comm comm, const Hierarchy& hierarchy, const TreeControl& control);

  // Collective. Merges the blocks above the last leaf, and those that span ranks; add() has merged all others.
  virtual void finish() = 0;

  // Collective. Forgets all that depends on these leaves, of which each rank names its own. The tree then wants them
  // again, with the others of their small subtrees, and finish().
  virtual void reopen(const std::vector<int>& leaves) = 0;

  virtual std::vector<LevelRecord> records() const = 0;  // with the times of the last set-up only
  virtual double bytes() const = 0;                      // of all that it holds
  virtual double map_bytes() const = 0;                  // the part of bytes() that serves reopen()
  virtual double work_bytes() const = 0;                 // and that which is spare or serves solves
  virtual StudiedMatrix take_studied() = 0;

  // Collective. The way from sources in some leaves to the answers for some others. Each rank names its own.
  virtual Route route(const std::vector<int>& from, const std::vector<int>& to) const = 0;

  // A solve calls these in order. The first allocates; a route must outlive the solve, and without one it visits all.
  // Both halves are collective.
  virtual void prepare(int right_hand_sides, Pass pass, const Route* route = nullptr) = 0;
  virtual void source_up() = 0;
  virtual void solution_down() = 0;

  // Of a leaf that the solve visits, with a row per right-hand side. They start as zeros, take what the leaf's sources
  // cause, and end as the answer.
  virtual AnyView traces_of(int leaf) const = 0;
};

}  // namespace fpm
