// The factorization by leaves and a tree of their trace maps.
#pragma once

#include <memory>

#include "platform/shared_pages.hpp"
#include "solver/changes.hpp"
#include "solver/generations.hpp"
#include "solver/layout.hpp"
#include "tree/trace_tree.hpp"

namespace fpm {

class MapFactorization final : public Factorization {
 public:
  MapFactorization(Layout& layout, const SparseRows& rows, const ValueSummary& found, const FactorControl& control);

  const char* update(const SparseRows& rows, const FactorControl& control) override;
  bool can_update() const override { return digests_.has_value(); }
  Renewal renewal() const override { return {leaves_.newest(), length(layout_.partition.leaves), "leaves"}; }
  int columns_at_once() const override { return 8; }  // they fill a vector, and more would only cost memory
  void add_solution(const Sources& sources, View<Complex> x, Pass pass) override;
  void sparse_pass(const SparseVectors& sources, const SparseVectors& receivers, bool transposed,
                   const ResponseRows& take) override;  // for impedance leaves
  double factor_bytes() const override;
  double kept_bytes() const override { return tree_->map_bytes(); }
  double bytes() const override;

  Generations& leaves() { return leaves_; }
  TraceTree& tree() { return *tree_; }
  LeafCensus census() const { return leaves_.census(); }
  std::vector<LevelRecord> records() const;

  // What a study asked for, in terms of the unscaled matrix.
  StudiedMatrix take_studied();

 private:
  LeafMatrix leaf_matrix(const SparseRows& rows) const;
  void factor_leaves(const SparseRows& rows, const FactorControl& control);
  double lasting_bytes() const;

  MPI_Comm comm_;
  Layout& layout_;
  int loss_sign_;
  bool stored_zeros_;
  SharedPages::Set pages_;
  std::unique_ptr<TraceTree> tree_;
  Generations leaves_;
  double leaf_seconds_ = 0;
  bool unscale_studied_ = false;

  std::optional<std::vector<LeafDigest>> digests_;
  double fresh_bytes_ = 0;
};

}  // namespace fpm
