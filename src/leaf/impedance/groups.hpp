// Leaves that were factored together are solved together, unless the fields cover none of them.
#pragma once

#include <memory>
#include <vector>

#include "leaf/impedance/closed_leaf.hpp"
#include "leaf/impedance/ring_exchange.hpp"
#include "matrix/fields.hpp"
#include "platform/threads.hpp"

namespace fpm {

struct Group {
  Group(std::unique_ptr<Leaves> factored, const std::vector<ClosedLeaf*>& members) : leaves(std::move(factored)) {
    for (const ClosedLeaf* leaf : members) regions.push_back(leaf->region);
  }

  std::unique_ptr<Leaves> leaves;
  std::vector<int> regions;
};

class Groups final : public Leaves {
 public:
  LeafCensus census() const override {
    LeafCensus total;
    const auto count = [&](const std::vector<Group>& groups) {
      for (const Group& group : groups) total += group.leaves->census();
      total.bytes += static_cast<double>(bytes_of(groups));
    };
    std::for_each(native.begin(), native.end(), count);
    count(by_ksp);
    memory.for_each([&](const WorkerMemory& own) {
      total.bytes += static_cast<double>(own.factors.bytes());
      total.work_bytes += static_cast<double>(own.factors.spare_bytes() + own.staging.bytes() + own.lanes.bytes());
    });
    return total;
  }
  void source_up(Fields& fields, const TracesOf& traces, Pass pass) override {
    solve(&Leaves::source_up, fields, traces, pass);
  }
  void solution_down(Fields& fields, const TracesOf& traces, Pass pass) override {
    solve(&Leaves::solution_down, fields, traces, pass);
  }

  NativeMemory memory;
  std::vector<std::vector<Group>> native;  // a worker takes one list at a time
  std::vector<Group> by_ksp;

 private:
  void solve(decltype(&Leaves::source_up) half, Fields& fields, const TracesOf& traces, Pass pass) const {
    const auto in_turn = [&](const std::vector<Group>& groups) {
      for (const auto& [leaves, regions] : groups)
        if (std::any_of(regions.begin(), regions.end(), [&](int region) { return fields.covers(region); }))
          (*leaves.*half)(fields, traces, pass);
    };
    parallel_for(true, length(native), [&](int i) { in_turn(native[i]); });
    in_turn(by_ksp);
  }
};

}  // namespace fpm
