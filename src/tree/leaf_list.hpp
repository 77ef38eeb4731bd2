// Several groups of leaves as one.
#pragma once

#include <memory>
#include <vector>

#include "tree/leaves.hpp"

namespace fpm {

struct LeafList : Leaves {
  LeafCensus census() const override {
    LeafCensus total;
    for (const auto& group : groups) total += group->census();
    return total;
  }
  void source_up(Fields& fields, View<Complex> traces, Pass pass) override {
    for (const auto& group : groups) group->source_up(fields, traces, pass);
  }
  void solution_down(Fields& fields, View<Complex> traces, Pass pass) override {
    for (const auto& group : groups) group->solution_down(fields, traces, pass);
  }

  std::vector<std::unique_ptr<Leaves>> groups;
};

}  // namespace fpm
