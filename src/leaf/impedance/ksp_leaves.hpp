// Impedance leaves of any pattern, factored with pivoting by one KSP as a block diagonal matrix.
#pragma once

#include <string>
#include <vector>

#include "leaf/impedance/closed_leaf.hpp"
#include "sparse/local_solver.hpp"

namespace fpm {

class KspLeaves final : public Leaves {
 public:
  // A group of about this many unknowns repays the fixed cost of a sparse solver.
  static constexpr int worthwhile_unknowns = 8192;

  KspLeaves(const std::vector<ClosedLeaf*>& leaves, bool symmetric, const std::string& prefix, MapSink& sink);

  LeafCensus census() const override;
  void source_up(Fields& fields, const TracesOf& traces, Pass pass) override;
  void solution_down(Fields& fields, const TracesOf& traces, Pass pass) override;

 private:
  struct Member {
    int region, first_row;
    std::vector<int> rows;  // by trace
  };

  std::vector<Matrix<Complex>> compute_maps() const;
  bool read_sources(Fields& fields, View<Complex> sources) const;

  LocalSolver solver_;
  std::vector<Member> members_;
  int size_ = 0;
};

}  // namespace fpm
