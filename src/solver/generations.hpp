// The factored leaves of a rank. Each set-up makes a generation of them. Leaves that were factored together cannot be
// freed one by one, so a generation lasts, and holds those that later ones have replaced, until all are replaced.
#pragma once

#include <functional>
#include <list>
#include <memory>
#include <vector>

#include "matrix/fields.hpp"
#include "tree/leaves.hpp"

namespace fpm {

class Generations {
 public:
  // `leaves` has the number of the leaf in each region, ascending, and must outlive this.
  explicit Generations(const std::vector<int>& leaves) : leaves_(leaves) {}

  // Replaces the leaves that the sink wants by those that make(sink) factors.
  void renew(MapSink& sink, const std::function<std::unique_ptr<Leaves>(MapSink&)>& make);

  // The halves of a solve, for the regions that the fields cover.
  void source_up(Fields& fields, const TracesOf& traces, Pass pass) { solve(&Leaves::source_up, fields, traces, pass); }
  void solution_down(Fields& fields, const TracesOf& traces, Pass pass) {
    solve(&Leaves::solution_down, fields, traces, pass);
  }

  int traces(int region) const { return traces_[region]; }
  LeafCensus census() const;  // of replaced leaves too
  int newest() const { return newest_; }

 private:
  struct Generation {
    std::unique_ptr<Leaves> leaves;
    std::vector<char> holds;  // by region: whether its leaf is this generation's, and not replaced
  };
  class Recorder;

  void solve(decltype(&Leaves::source_up) half, Fields& fields, const TracesOf& traces, Pass pass);

  const std::vector<int>& leaves_;
  std::list<Generation> generations_;
  int newest_ = 0;
  std::vector<int> traces_;  // how many, by region
};

}  // namespace fpm
