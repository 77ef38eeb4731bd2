// Leaves that were factored together are solved together, unless the fields cover none of them.
#pragma once

#include <memory>
#include <vector>

#include "leaf/impedance/closed_leaf.hpp"
#include "leaf/impedance/ring_exchange.hpp"
#include "matrix/fields.hpp"

namespace fpm {

class Groups final : public Leaves {
 public:
  void add(std::unique_ptr<Leaves> group, const std::vector<ClosedLeaf*>& members) {
    std::vector<int> regions(members.size());
    std::transform(members.begin(), members.end(), regions.begin(), [](ClosedLeaf* leaf) { return leaf->region; });
    groups_.push_back({std::move(group), std::move(regions)});
  }

  LeafCensus census() const override {
    LeafCensus total;
    for (const Group& group : groups_) total += group.leaves->census();
    total.bytes += static_cast<double>(memory.factors.bytes() + bytes_of(groups_));
    total.work_bytes +=
        static_cast<double>(memory.factors.spare_bytes() + memory.staging.bytes() + memory.lanes.bytes());
    return total;
  }
  void source_up(Fields& fields, const TracesOf& traces, Pass pass) override {
    for (const Group& group : groups_)
      if (group.covered_by(fields)) group.leaves->source_up(fields, traces, pass);
  }
  void solution_down(Fields& fields, const TracesOf& traces, Pass pass) override {
    for (const Group& group : groups_)
      if (group.covered_by(fields)) group.leaves->solution_down(fields, traces, pass);
  }

  NativeMemory memory;

 private:
  struct Group {
    std::unique_ptr<Leaves> leaves;
    std::vector<int> regions;

    bool covered_by(const Fields& fields) const {
      return std::any_of(regions.begin(), regions.end(), [&](int region) { return fields.covers(region); });
    }
  };
  std::vector<Group> groups_;
};

}  // namespace fpm
