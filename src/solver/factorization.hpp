// Leaves and tree for one matrix: an approximate inverse P. It keeps no reference to the matrix.
#pragma once

#include <memory>

#include "matrix/fields.hpp"
#include "solver/layout.hpp"
#include "tree/trace_tree.hpp"

namespace fpm {

class Factorization {
 public:
  // Collective. The ghost rows of the layout must have been fetched, and the layout must outlive this.
  Factorization(Layout& layout, const SparseRows& rows, const Survey& found, const Settings& settings,
                const std::string& leaf_prefix, const std::optional<Study>& study = std::nullopt);

  // Collective. x += P b, or x += P' b. Unless null, sizes[j] is about the largest entry of the scaled column j of b.
  // Without b, it takes the residuals that fields() has kept.
  void add_solution(std::optional<View<Complex>> b, View<Complex> x, const double* sizes, Pass pass);

  VectorFields& fields() { return fields_; }
  const Scaling& scaling() const { return scaling_; }
  LeafCensus census() const { return leaves_->census(); }
  std::vector<LevelRecord> records() const;

  // What a study asked for, in terms of the unscaled matrix.
  Specimen take_specimen();

 private:
  MPI_Comm comm_;
  Scaling scaling_;
  VectorFields fields_;
  std::unique_ptr<TraceTree> tree_;
  std::unique_ptr<Leaves> leaves_;
  Matrix<Complex> traces_;
  double leaf_seconds_ = 0;
  bool unscale_specimen_ = false;
};

}  // namespace fpm
