// The sweeping preconditioner with moving PMLs of Engquist and Ying: an approximate block LU factorization by slabs.
// Each rank factors a run of slabs by itself, and a sweep passes from rank to rank.
#pragma once

#include <optional>

#include "partition/grid/find_grid.hpp"
#include "sweep/slab.hpp"

namespace fpm {

class Sweep {
 public:
  static constexpr int most_columns = 8;

  // Collective.
  Sweep(SparseRows& rows, const GridHint& hint, DM dm, const SweepSettings& settings,
        const LocalSolver::Choice& choice);

  // Collective. x = P b, or P' b, for at most most_columns columns.
  void apply(View<Complex> b, View<Complex> x, bool transposed);

  const FoundGrid& found() const { return found_; }
  bool along_x() const { return along_x_; }
  int slab_count() const { return slab_count_; }
  double bytes() const;

 private:
  // Takes the line from one rank, runs work on it, and hands it to another. A rank that fails still hands it on.
  template <class Work>
  void relay(int from, int to, const Work& work);

  MPI_Comm comm_;
  FoundGrid found_;
  bool along_x_;
  int slab_count_ = 0;
  int previous_rank_ = MPI_PROC_NULL, next_rank_ = MPI_PROC_NULL;
  Messages messages_;
  std::optional<Regions> regions_;
  Scaling scaling_;
  std::optional<VectorFields> fields_;
  std::vector<Slab> slabs_;
  Matrix<Complex> line_;
};

}  // namespace fpm
