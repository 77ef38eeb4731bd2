// The factors of all fronts that this rank works on.
#pragma once

#include <map>

#include "fronts/factor/elimination.hpp"
#include "fronts/plan/plan.hpp"

namespace fpm {

// Work on fewer flops than these stays on one thread.
constexpr double fewest_flops_for_threads = 2e6;

class FactorTree {
 public:
  // Collective. With `keeps_updates` it can factor parts of the tree again.
  FactorTree(const FrontTree& plan, const ScaledMatrix& matrix, const Accuracy& accuracy, bool keeps_updates);

  // Collective. Factors the fronts with these numbers, which ascend, and all that depend on them. Returns how many of
  // this rank's it has factored.
  int factor_again(const ScaledMatrix& matrix, const std::vector<int>& changed);

  const FrontFactors& operator[](const Front& front) const { return factors_[front.number]; }
  const Accuracy& accuracy() const { return accuracy_; }
  std::size_t factor_bytes() const;
  std::size_t update_bytes() const;

 private:
  void keep_updates_below(const Front& front, double least_flops);
  Update factor(const ScaledMatrix& matrix, const Front& front, const Team& team, const std::vector<int>& outer,
                bool for_team);
  bool mark(const Front& front, const Team& team, bool forced, const std::vector<int>& changed);

  const FrontTree& plan_;
  Accuracy accuracy_;
  TileStore store_;  // of the first set-up. Later ones may replace the same fronts again and again, and use the heap
  bool is_first_ = true;
  std::vector<FrontFactors> factors_;
  std::map<int, Update> kept_;  // by the number of the front
  std::vector<char> due_;
};

// By front, a digest of the entries that it assembles.
std::vector<std::uint64_t> digests_of(const FrontTree& plan, const ScaledMatrix& matrix);

// Collective. A size that few pivots fall below, from an exact elimination of some small subtrees. For the scaled
// Helmholtz equation it is near 1. For curl-curl it is about (kh)^2, which the tolerance must stay well below.
double small_pivot(const FrontTree& plan, const ScaledMatrix& matrix);

}  // namespace fpm
