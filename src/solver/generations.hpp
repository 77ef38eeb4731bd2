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

  // The halves of a solve, for the regions that the fields cover. The first hands out the traces of each, and the
  // second has them filled in.
  using AtRegion = std::function<void(int region, View<Complex> traces)>;
  void source_up(Fields& fields, Pass pass, const AtRegion& take);
  void solution_down(Fields& fields, Pass pass, const AtRegion& give);

  LeafCensus census() const;  // of replaced leaves too
  int newest() const { return newest_; }

 private:
  struct Member {
    int region, first_trace, traces;
  };
  struct Generation {
    std::unique_ptr<Leaves> leaves;
    std::vector<Member> members;
    std::vector<char> holds;  // by region: whether its leaf is this generation's, and not replaced
    int traces = 0;
  };
  class Recorder;

  View<Complex> traces_for(const Generation& generation, int columns);

  const std::vector<int>& leaves_;
  std::list<Generation> generations_;
  int newest_ = 0;
  Matrix<Complex> traces_;   // serves each generation in turn
  std::size_t cleared_ = 0;  // of its entries
};

}  // namespace fpm
