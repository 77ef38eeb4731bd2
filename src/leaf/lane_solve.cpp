// The solves of LaneLeaves.
#include "dense/algebra.hpp"
#include "leaf/lane_leaves.hpp"
#include "matrix/fields.hpp"

namespace fpm {

// One right-hand side on as many lanes as a vector of Work holds.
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
    leaves.memory_.lanes.reserve(sizeof(T) * plan_.size() * lanes_);
    leaves.memory_.ring_values.reserve(sizeof(T) * 2 * plan_.ring_size());
    x_ = {leaves.memory_.lanes.template as<Work>(), 2 * lanes_, plan_.size()};
    staging_ = {leaves.memory_.staging.template as<T>(), plan_.size(), lanes_, stride};
  }

  void up() {
    leaves_.has_source_.assign(static_cast<std::size_t>(fields_.columns()) * groups(), false);
    for (int column = 0; column < fields_.columns(); ++column)
      for (int group = 0; group < groups(); ++group) up(column, group);
  }

  void down() {
    for (int column = 0; column < fields_.columns(); ++column)
      for (int group = 0; group < groups(); ++group) down(column, group);
  }

 private:
  static constexpr int groups() { return std::is_same_v<Work, Real> ? 1 : 2; }

  template <class Visit>
  void for_each_member(int group, const Visit& visit) const {
    for (const Member& member : leaves_.members_)
      if (member.lane / lanes_ == group) visit(member, member.lane % lanes_);
  }

  // Reads the sources into x_, and condenses them onto the ring. False if there are none.
  // Solution-down does this again, which costs less than the memory traffic of keeping the result.
  bool condense(int column, int group) {
    bool has_source = false;
    for_each_member(group, [&](const Member& member, int lane) {
      has_source |= fields_.read(member.region, column, staging_.column(lane));
      std::fill(staging_.column(lane) + own_, staging_.column(lane) + plan_.size(), T{});
    });
    if (!has_source) return false;
    columns_to_lanes(plan_, staging_, x_.data);
    substitute_forward(plan_, factors_, group * lanes_, x_.data);
    return true;
  }

  View<Complex> traces_of(int column) const { return traces_.block(column, 0, 1, traces_.cols); }

  View<T> ring_values(int lane) const {
    const View<T> values(leaves_.memory_.ring_values.template as<T>(), 1, plan_.ring_size());
    for (int place = 0; place < values.cols; ++place)
      values(0, place) = {x_(lane, plan_.interior + place), x_(lanes_ + lane, plan_.interior + place)};
    return values;
  }

  static View<T> scratch_behind(View<T> ring) { return {ring.data + ring.cols, 1, ring.cols}; }

  void up(int column, int group) {
    if (!condense(column, group)) return;
    leaves_.has_source_[column * groups() + group] = true;
    for_each_member(group, [&](const Member& member, int lane) {
      const View<T> ring = ring_values(lane);
      member.send(ring, scratch_behind(ring), transposed_, traces_of(column));
    });
  }

  void down(int column, int group) {
    if (!leaves_.has_source_[column * groups() + group] || !condense(column, group))
      std::fill_n(x_.data, x_.size(), Work{});
    for_each_member(group, [&](const Member& member, int lane) {
      const View<T> ring = ring_values(lane);
      member.receive(ring, scratch_behind(ring), transposed_, traces_of(column));
      for (int place = 0; place < ring.cols; ++place) {
        x_(lane, plan_.interior + place) = ring(0, place).real();
        x_(lanes_ + lane, plan_.interior + place) = ring(0, place).imag();
      }
    });
    substitute_backward(plan_, factors_, group * lanes_, x_.data);
    lanes_to_columns(plan_, x_.data, staging_);
    for_each_member(group,
                    [&](const Member& member, int lane) { fields_.add(member.region, column, staging_.column(lane)); });
  }

  LaneLeaves& leaves_;
  const EliminationPlan& plan_;
  int own_;
  Fields& fields_;
  View<Complex> traces_;
  bool transposed_;
  Batch<Real> factors_;
  int lanes_;
  View<Work> x_;     // column p holds the real parts of position p, then the imaginary parts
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
