// The half of a TraceTree that solves. The half that builds derives from it, and writes the program.
#pragma once

#include "tree/solve/schedule.hpp"
#include "tree/trace_tree.hpp"

namespace fpm {

template <class Real>
class SolvingTree : public TraceTree {
 public:
  explicit SolvingTree(MPI_Comm comm) : messages_(comm) {}

  void prepare(int right_hand_sides, Pass pass, const Route* route) final {
    pass_ = pass;
    with_schedule(
        [&](auto& schedule) { schedule.prepare(right_hand_sides, pass.transposed, route ? *route : everywhere_); });
  }
  void source_up() final {
    with_schedule([](auto& schedule) { schedule.source_up(); });
  }
  void solution_down() final {
    with_schedule([](auto& schedule) { schedule.solution_down(); });
  }
  AnyView traces_of(int leaf) const final {
    return pass_.single ? AnyView(fast_schedule_.slots_of(leaf)) : AnyView(linear_schedule_.slots_of(leaf));
  }

 protected:
  std::size_t schedule_bytes() const { return fast_schedule_.bytes() + linear_schedule_.bytes(); }

  Messages messages_;
  Program<Real> program_;
  Route everywhere_;

 private:
  template <class Visit>
  void with_schedule(const Visit& visit) {
    if (pass_.single)
      visit(fast_schedule_);
    else
      visit(linear_schedule_);
  }

  Pass pass_;
  Schedule<Real, Real> fast_schedule_{program_, messages_};
  Schedule<Real, double> linear_schedule_{program_, messages_};
};

}  // namespace fpm
