// What leaves with the same size and traces have in common. It depends on no value, and lasts from one set-up to the
// next.
#pragma once

#include <deque>
#include <memory>
#include <mutex>
#include <vector>

#include "leaf/impedance/leaf_entries.hpp"
#include "sparse/elimination_plan.hpp"
#include "sparse/front_plan.hpp"

namespace fpm {

// Fewer leaves do not repay a pattern that they share, nor its plan for the lanes.
constexpr int fewest_of_a_shape = 8;

struct Outline {
  bool operator<(const Outline& other) const {
    return std::tie(own, size, traces) < std::tie(other.own, other.size, other.traces);
  }

  int own = 0, size = 0;    // unknowns without the copies, and with them
  std::vector<int> traces;  // the unknown of each; one that is on several links has a trace for each
};

// The unknowns that have traces, in the order of their first.
struct Ring {
  explicit Ring(const Outline& outline);

  int size() const { return length(unknowns); }
  int traces() const { return length(place_of_trace); }

  std::vector<int> unknowns, first_trace;  // by place
  std::vector<int> place_of_trace;
};

// The entries that any of some leaves has. Those of one differ where terms cancel, as in a uniform part of a medium.
class SharedPattern {
 public:
  const std::vector<LocalEntry>& entries() const { return entries_; }  // in ascending order

  // Calls visit(i, its number here or -1) for each of some entries. That is quickest if they mostly ascend.
  template <class Visit>
  void find(List<LocalEntry> some, const Visit& visit) const {
    const List<LocalEntry> all = entries_;
    for (int i = 0, number = 0; i < some.count; ++i, ++number) {
      if (number == all.count || !(all[number] == some[i])) number = search(some[i]);
      visit(i, number);
    }
  }

  bool add(List<LocalEntry> more);  // false if none is new
  std::size_t bytes() const { return bytes_of(entries_, starts_); }

 private:
  int search(LocalEntry entry) const;

  std::vector<LocalEntry> entries_;
  std::vector<int> starts_;  // by row
};

// For the kernel that takes a leaf in each SIMD lane.
struct LanePlan {
  // Adds an entry of the pattern to one of the plan.
  struct Assembly {
    int value, entry;
  };

  LanePlan(int size, const SharedPattern& pattern, const Ring& ring, bool symmetric);

  EliminationPlan plan;

  std::vector<Assembly> sides[2];  // the lower triangle, and the transposed upper
};

class LeafShape {
 public:
  explicit LeafShape(Outline given, int count = 1, SharedPattern shared = {})
      : outline(std::move(given)), ring(outline), leaves(count), pattern(std::move(shared)) {}

  // Each is made when it is first asked for, by any worker. The entries are those of the pattern, or of the only leaf.
  const LanePlan& lane_plan(bool symmetric);
  const FrontPlan& front_plan(List<LocalEntry> entries);

  std::size_t bytes() const;

  const Outline outline;
  const Ring ring;
  const int leaves;             // of this rank that have it
  const SharedPattern pattern;  // if they are several: that of a sample of them

 private:
  std::mutex mutex_;
  std::unique_ptr<LanePlan> lane_plan_;
  std::unique_ptr<FrontPlan> front_plan_;
};

class LeafShapes {
 public:
  // Finds the shape of each region, unless that has been done. Values are read only if the matrix has stored zeros.
  void find(const LeafEntries& entries, const Links& links, LinkKind kind, bool stored_zeros);

  LeafShape& of(int region) { return *by_region_[region]; }
  int most_entries(int region) const { return most_entries_[region]; }
  std::size_t bytes() const;

 private:
  std::deque<LeafShape> shapes_;
  std::vector<LeafShape*> by_region_;
  std::vector<int> most_entries_;
  bool symmetric_ = false;
};

}  // namespace fpm
