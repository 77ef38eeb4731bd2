// What leaves with the same pattern have in common. It depends on no value, and lasts from one set-up to the next.
#pragma once

#include <deque>
#include <memory>
#include <mutex>
#include <tuple>
#include <unordered_map>
#include <vector>

#include "partition/links.hpp"
#include "sparse/elimination_plan.hpp"
#include "sparse/front_plan.hpp"

namespace fpm {

// The unknowns of a leaf are its own rows in the order of its region, then its copies. Its values are the nonzero
// entries of its own rows as they are stored, then two for each coupling of a copy: in the copy's row, and its column.
struct LeafPattern {
  int own() const { return length(starts) - 1; }
  int entries() const { return starts.back(); }
  int values() const { return entries() + 2 * length(copied); }

  // Calls visit(value, row, column) for the entries of the leaf.
  template <class Visit>
  void for_each(const Visit& visit) const {
    int k = 0;
    for (int row = 0; row < own(); ++row)
      for (; k < starts[row + 1]; ++k)
        if (columns[k] >= 0) visit(k, row, columns[k]);
    for (const auto& [copy, unknown] : copied) {
      visit(k++, copy, unknown);
      visit(k++, unknown, copy);
    }
  }

  bool operator==(const LeafPattern& other) const {
    return std::tie(size, starts, copied, traces) == std::tie(other.size, other.starts, other.copied, other.traces) &&
           std::equal(columns, columns + entries(), other.columns);
  }

  int size = 0;
  std::vector<int> starts;
  int* columns = nullptr;                   // borrowed; -1 for a column outside the leaf
  std::vector<std::pair<int, int>> copied;  // a copy, and an own unknown
  std::vector<int> traces;                  // the unknown of each; one that is on several links has a trace for each
};

// The unknowns that have traces, in the order of their first.
struct Ring {
  explicit Ring(const LeafPattern& pattern);

  int size() const { return length(unknowns); }
  int traces() const { return length(place_of_trace); }

  std::vector<int> unknowns, first_trace;  // by place
  std::vector<int> place_of_trace;
};

// For the kernel that takes a leaf in each SIMD lane.
struct LanePlan {
  // Adds a value of the leaf to an entry of the plan.
  struct Assembly {
    int value, entry;
  };

  LanePlan(const LeafPattern& pattern, const Ring& ring);

  EliminationPlan plan;
  std::vector<Assembly> sides[2];  // the lower triangle, and the transposed upper
};

class LeafShape {
 public:
  explicit LeafShape(LeafPattern given) : pattern(std::move(given)), ring(pattern) {}

  // Each is made when it is first asked for, by any worker.
  const LanePlan& lane_plan();
  const FrontPlan& front_plan();

  std::size_t bytes() const;

  const LeafPattern pattern;
  const Ring ring;
  int leaves = 0;  // of this rank that have it

 private:
  std::mutex mutex_;
  std::unique_ptr<LanePlan> lane_plan_;
  std::unique_ptr<FrontPlan> front_plan_;
};

class LeafShapes {
 public:
  // Finds the shape of each region, unless that has been done. The ghost rows must have been fetched.
  // Values are read only if the matrix has stored zeros.
  void find(const SparseRows& rows, const Regions& regions, const Links& links, LinkKind kind, bool stored_zeros);

  LeafShape& of(int region) { return *by_region_[region]; }
  std::size_t bytes() const;

 private:
  LeafShape& intern(const LeafPattern& pattern);

  std::mutex mutex_;  // for the next three
  Arena columns_;
  std::deque<LeafShape> shapes_;
  std::unordered_multimap<std::uint64_t, LeafShape*> by_digest_;

  std::vector<LeafShape*> by_region_;
};

}  // namespace fpm
