// The solves of LaneLeaves.
#include <array>

#include "dense/algebra.hpp"
#include "leaf/lane_leaves.hpp"
#include "matrix/fields.hpp"

namespace fpm {

// A few right-hand sides at a time, on as many lanes as a vector of Work holds.
template <class Real>
template <class Work>
class LaneLeaves<Real>::Solve {
 public:
  using T = std::complex<Work>;

  Solve(LaneLeaves& leaves, Fields& fields, View<Complex> traces, Pass pass)
      : leaves_(leaves),
        plan_(leaves.plan_),
        own_(leaves.shape_.pattern.own()),
        fields_(fields),
        traces_(traces),
        transposed_(pass.transposed),
        factors_(pass.transposed ? leaves.factors_.transposed() : leaves.factors_),
        lanes_(factors_.vector_bytes / static_cast<int>(sizeof(Work))) {
    const int stride = (plan_.size() + column_padding + 7) / 8 * 8 | 8;  // no multiple of a cache way
    leaves.memory_.staging.reserve(sizeof(T) * stride * lanes_);
    const int columns = std::min(fields.columns(), at_once), size = 2 * lanes_ * (plan_.size() | 1);
    leaves.memory_.lanes.reserve(sizeof(Work) * size * columns);
    leaves.memory_.ring_values.reserve(sizeof(T) * 2 * plan_.ring_size() * columns);
    x_ = {leaves.memory_.lanes.template as<Work>(), size, columns};
    staging_ = {leaves.memory_.staging.template as<T>(), plan_.size(), lanes_, stride};
  }

  void up() {
    leaves_.has_source_.clear();
    for_each_piece([&](int group) { leaves_.has_source_.push_back(up(group)); });
  }

  void down() {
    auto has_source = leaves_.has_source_.begin();
    for_each_piece([&](int group) { down(group, *has_source++); });
  }

 private:
  // Their values fill about half of the second cache, while the factors stream through.
  static constexpr int at_once = 4;

  // Sets the columns, and calls visit(group of lanes).
  template <class Visit>
  void for_each_piece(const Visit& visit) {
    for (first_ = 0; first_ < fields_.columns(); first_ += at_once) {
      x_.cols = std::min(at_once, fields_.columns() - first_);
      for (int group = 0; group < (std::is_same_v<Work, Real> ? 1 : 2); ++group) visit(group);
    }
  }

  template <class Visit>
  void for_each_member(int group, const Visit& visit) const {
    for (const Member& member : leaves_.members_)
      if (member.lane / lanes_ == group) visit(member, member.lane % lanes_);
  }

  // Reads the sources into x_, and condenses them onto the ring. False if there are none.
  // Solution-down does this again, which costs less than the memory traffic of keeping the result.
  bool condense(int group) {
    std::array<bool, at_once> has_source{};
    for (int j = 0; j < x_.cols; ++j) {
      for_each_member(group, [&](const Member& member, int lane) {
        has_source[j] |= fields_.read(member.region, first_ + j, staging_.column(lane));
        std::fill(staging_.column(lane) + own_, staging_.column(lane) + plan_.size(), T{});
      });
      if (has_source[j]) columns_to_lanes(plan_, staging_, x_.column(j));
    }
    if (has_source == decltype(has_source){}) return false;
    for (int j = 0; j < x_.cols; ++j)
      if (!has_source[j]) fill(x_.columns(j, 1), Work{});
    substitute_forward(plan_, factors_, group * lanes_, x_);
    return true;
  }

  View<Complex> traces() const { return traces_.block(first_, 0, x_.cols, traces_.cols); }
  View<T> ring(int which) const {
    return {leaves_.memory_.ring_values.template as<T>() + which * x_.cols * plan_.ring_size(), x_.cols,
            plan_.ring_size()};
  }

  // Calls visit(value in ring(0), its real part in x_), whose imaginary part lies `lanes_` further on.
  template <class Visit>
  void on_ring(int lane, const Visit& visit) const {
    const View<T> values = ring(0);
    for (int j = 0; j < values.rows; ++j) {
      Work* part = &x_(2 * lanes_ * plan_.interior + lane, j);
      for (int place = 0; place < values.cols; ++place, part += 2 * lanes_) visit(values(j, place), part);
    }
  }
  void read_ring(int lane) const {
    on_ring(lane, [gap = lanes_](T& value, const Work* part) { value = {part[0], part[gap]}; });
  }

  bool up(int group) {
    if (!condense(group)) return false;
    for_each_member(group, [&](const Member& member, int lane) {
      read_ring(lane);
      member.send(ring(0), ring(1), transposed_, traces());
    });
    return true;
  }

  void down(int group, bool has_source) {
    if (!has_source || !condense(group)) fill(x_, Work{});
    for_each_member(group, [&](const Member& member, int lane) {
      if (!member.condensed()) read_ring(lane);
      member.receive(ring(0), ring(1), transposed_, traces());
      on_ring(lane, [gap = lanes_](T value, Work* part) { part[0] = value.real(), part[gap] = value.imag(); });
    });
    substitute_backward(plan_, factors_, group * lanes_, x_);
    for (int j = 0; j < x_.cols; ++j) {
      lanes_to_columns(plan_, x_.column(j), staging_);
      for_each_member(group, [&](const Member& member, int lane) {
        fields_.add(member.region, first_ + j, staging_.column(lane));
      });
    }
  }

  LaneLeaves& leaves_;
  const EliminationPlan& plan_;
  int own_;
  Fields& fields_;
  View<Complex> traces_;
  bool transposed_;
  Batch<Real> factors_;
  int lanes_, first_ = 0;
  View<Work> x_;  // the right-hand sides from `first_` on. Each position has its real parts, then its imaginary parts
  View<T> staging_;  // a column per lane; spare lanes hold leftovers, which never reach another lane
};

template <class Real>
void LaneLeaves<Real>::source_up(Fields& fields, View<Complex> traces, Pass pass) {
  if (pass.single) return Solve<Real>(*this, fields, traces, pass).up();
  Solve<double>(*this, fields, traces, pass).up();
}

template <class Real>
void LaneLeaves<Real>::solution_down(Fields& fields, View<Complex> traces, Pass pass) {
  if (pass.single) return Solve<Real>(*this, fields, traces, pass).down();
  Solve<double>(*this, fields, traces, pass).down();
}

template void LaneLeaves<float>::source_up(Fields&, View<Complex>, Pass);
template void LaneLeaves<double>::source_up(Fields&, View<Complex>, Pass);
template void LaneLeaves<float>::solution_down(Fields&, View<Complex>, Pass);
template void LaneLeaves<double>::solution_down(Fields&, View<Complex>, Pass);

}  // namespace fpm
