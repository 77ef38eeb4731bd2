// Leaves and tree for one matrix: an approximate inverse P. It keeps no reference to the matrix.
#pragma once

#include <memory>

#include "solver/changes.hpp"
#include "solver/generations.hpp"
#include "solver/layout.hpp"
#include "tree/trace_tree.hpp"

namespace fpm {

struct FactorControl {
  const Settings& settings;
  const std::string& leaf_prefix;
  bool in_loop = false;  // keep what update() needs
  std::optional<Study> study = std::nullopt;
};

class Factorization {
 public:
  // Collective. The ghost rows of the layout must have been fetched, and the layout must outlive this.
  Factorization(Layout& layout, const SparseRows& rows, const Survey& found, const FactorControl& control);

  // Collective. Factors again only the leaves whose values have changed, and their ancestors, with the same control.
  // Returns null, or why a whole set-up is needed. After that, or an exception, these factors are of no use.
  const char* update(const SparseRows& rows, const FactorControl& control);
  bool can_update() const { return digests_.has_value(); }

  // Collective. x += P b, or x += P' b.
  void add_solution(const Sources& sources, View<Complex> x, Pass pass);

  VectorFields& fields() { return fields_; }
  Generations& leaves() { return leaves_; }
  TraceTree& tree() { return *tree_; }
  const Scaling& scaling() const { return scaling_; }
  LeafCensus census() const { return leaves_.census(); }
  std::vector<LevelRecord> records() const;
  double bytes() const;  // of all that it holds on this rank

  // What a study asked for, in terms of the unscaled matrix.
  Specimen take_specimen();

 private:
  LeafMatrix leaf_matrix(const SparseRows& rows) const;
  void factor_leaves(const SparseRows& rows, const FactorControl& control);
  double factor_bytes() const;

  MPI_Comm comm_;
  Layout& layout_;
  int loss_sign_;
  std::shared_ptr<SharedPages> pages_;
  Scaling scaling_;
  VectorFields fields_;
  std::unique_ptr<TraceTree> tree_;
  Generations leaves_;
  double leaf_seconds_ = 0;
  bool unscale_specimen_ = false;

  std::optional<std::vector<LeafDigest>> digests_;
  double fresh_bytes_ = 0;
};

}  // namespace fpm
