// The hierarchy of trace maps. It knows no grid, stencil or kind of leaf.
#pragma once

#include <memory>
#include <optional>
#include <vector>

#include "tree/exchange.hpp"
#include "tree/hierarchy.hpp"
#include "tree/leaves.hpp"

namespace fpm {

// Asks for a matrix of one block to be kept. The tree then stops at that level, and cannot solve.
struct Study {
  enum class Subject { map, exchange };
  Subject subject;
  int level, block;
};

struct Specimen {
  Matrix<Complex> matrix;      // empty on all ranks but the block's owner
  std::vector<PetscInt> rows;  // of a map: where each field trace is taken
};

struct TreeControl {
  bool single = true;      // the precision of maps and factors
  bool symmetric = false;  // whether all maps and links are
  double tolerance = 0;    // of compression; 0 for none
  std::optional<SeriesControl> series;
  std::optional<Study> study;
  int dimensions = 2;       // of the blocks, so that links double in length every so many levels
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

  // Collective. Merges the blocks that span ranks; add() has merged all others.
  virtual void finish() = 0;

  // Collective. Forgets all that depends on these leaves, of which each rank names its own. The tree then wants them
  // again, with the others of their small subtrees, and finish().
  virtual void reopen(const std::vector<int>& leaves) = 0;

  virtual int leaf_traces() const = 0;
  virtual std::vector<LevelRecord> records() const = 0;  // with the times of the last set-up only
  virtual double bytes() const = 0;                      // of all that it holds, the work arrays of solves too
  virtual Specimen take_specimen() = 0;

  // Allocates what a solve needs.
  virtual void prepare(int right_hand_sides, Pass pass) = 0;

  // Collective, in this order after prepare(). The first reads what the leaves wrote, and the second answers them.
  virtual void source_up(View<Complex> traces) = 0;
  virtual void solution_down(View<Complex> traces) = 0;
};

}  // namespace fpm
