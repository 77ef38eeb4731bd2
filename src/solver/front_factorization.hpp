// The factorization by fronts, and its analysis.
#pragma once

#include "fronts/substitution.hpp"
#include "solver/factorization.hpp"

namespace fpm {

class FrontAnalysis final : public Analysis {
 public:
  // Collective.
  FrontAnalysis(const SparseRows& rows, Pattern pattern, bool is_3d, std::optional<Grid> grid = std::nullopt);

  const Pattern& analyzed() const override { return pattern_; }
  const Ghosts& ghosts() const override { return regions.ghosts(); }
  const Grid* found_grid() const override { return grid_ ? &*grid_ : nullptr; }
  std::size_t bytes() const override { return tree.bytes() + regions.bytes(); }
  std::unique_ptr<Factorization> factor(const SparseRows& rows, const FactorControl& control) override;
  double expected_peak(const SparseRows& rows, const Settings& settings) const override;

  FrontTree tree;
  Regions regions;  // by the number of the front

 private:
  Pattern pattern_;
  std::optional<Grid> grid_;
};

class FrontFactorization final : public Factorization {
 public:
  FrontFactorization(const FrontAnalysis& analysis, const SparseRows& rows, const FactorControl& control);

  const char* update(const SparseRows& rows, const FactorControl& control) override;
  bool can_update() const override { return digests_.has_value(); }
  Renewal renewal() const override { return {renewed_, analysis_.tree.count(), "fronts"}; }
  int columns_at_once() const override { return 16; }  // which share the unpacking of each tile
  void add_solution(const Sources& sources, View<Complex> x, Pass pass) override;
  void sparse_pass(const SparseVectors& sources, const SparseVectors& receivers, bool transposed,
                   const ResponseRows& take) override;
  double factor_bytes() const override { return static_cast<double>(factors_->factor_bytes() + scaling_.bytes()); }
  double kept_bytes() const override { return static_cast<double>(factors_->update_bytes()); }
  double bytes() const override;

  const FrontTree& tree() const { return analysis_.tree; }
  const Regions& regions() const { return analysis_.regions; }
  const FactorTree& factors() const { return *factors_; }
  double expected_peak() const { return expected_peak_; }

 private:
  void substitute(PassEnds& ends, int count, Pass pass);

  const FrontAnalysis& analysis_;
  double expected_peak_ = 0;
  std::optional<FactorTree> factors_;
  std::optional<std::vector<std::uint64_t>> digests_;
  int renewed_ = 0;
  Buffer work_;
};

}  // namespace fpm
