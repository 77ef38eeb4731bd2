// The solves of NativeLeaves.
#include "dense/algebra.hpp"
#include "leaf/native_leaves.hpp"
#include "matrix/fields.hpp"

namespace fpm {

// One right-hand side on as many lanes as a vector of Work holds.
template <class Real>
template <class Work>
class NativeLeaves<Real>::Solve {
 public:
  using T = std::complex<Work>;

  Solve(NativeLeaves& leaves, Fields& fields, View<Complex> traces, Pass pass)
      : leaves_(leaves),
        shape_(leaves.shape_),
        plan_(shape_.plan),
        fields_(fields),
        traces_(traces),

        applying_(pass.transposed ? Op::plain : Op::transposed),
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
    });
    if (!has_source) return false;
    columns_to_lanes(plan_, staging_, x_.data);
    substitute_forward(plan_, factors_, group * lanes_, x_.data);
    return true;
  }

  View<Complex> traces_of(const Member& member, int column) const {
    return traces_.block(column, member.first_trace, 1, length(shape_.ring_of_trace));
  }

  View<T> ring_values(int lane) const {
    const View<T> values(leaves_.memory_.ring_values.template as<T>(), 1, plan_.ring_size());
    for (int place = 0; place < values.cols; ++place)
      values(0, place) = {x_(lane, plan_.interior + place), x_(lanes_ + lane, plan_.interior + place)};
    return values;
  }

  // It lies behind the ring values.
  View<T> field_on_ring(const Member& member, View<T> sources) const {
    const View<T> field(sources.data + sources.cols, 1, sources.cols);
    std::fill_n(field.data, field.cols, T{});
    multiply_add(1, sources, member.ring_map, applying_, field);
    return field;
  }

  void up(int column, int group) {
    if (!condense(column, group)) return;
    leaves_.has_source_[column * groups() + group] = true;
    for_each_member(group, [&](const Member& member, int lane) {
      const View<Complex> traces = traces_of(member, column);
      const View<T> sources = ring_values(lane);
      if (!member.condensed()) {
        const View<T> field = field_on_ring(member, sources);
        for (int trace = 0; trace < traces.cols; ++trace) traces(0, trace) = field(0, shape_.ring_of_trace[trace]);
      } else {
        for (int place = 0; place < sources.cols; ++place) traces(0, shape_.trace_of_ring[place]) = sources(0, place);
      }
    });
  }

  void down(int column, int group) {
    if (!leaves_.has_source_[column * groups() + group] || !condense(column, group))
      std::fill_n(x_.data, x_.size(), Work{});
    for_each_member(group, [&](const Member& member, int lane) {
      const View<Complex> traces = traces_of(member, column);
      View<T> ring = ring_values(lane);
      if (!member.condensed()) {
        for (int trace = 0; trace < traces.cols; ++trace) ring(0, shape_.ring_of_trace[trace]) += T(traces(0, trace));
        ring = field_on_ring(member, ring);
      } else {
        for (int place = 0; place < ring.cols; ++place) ring(0, place) = T(traces(0, shape_.trace_of_ring[place]));
      }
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

  NativeLeaves& leaves_;
  const LeafShape& shape_;
  const EliminationPlan& plan_;
  Fields& fields_;
  View<Complex> traces_;

  Op applying_;
  Batch<Real> factors_;
  int lanes_;
  View<Work> x_;     // column p holds the real parts of position p, then the imaginary parts
  View<T> staging_;  // a column per lane; spare lanes hold leftovers, which never reach another lane
};

template <class Real>
void NativeLeaves<Real>::source_up(Fields& fields, View<Complex> traces, Pass pass) {
  if (pass.single) return Solve<Real>(*this, fields, traces, pass).up();
  Solve<double>(*this, fields, traces, pass).up();
}

template <class Real>
void NativeLeaves<Real>::solution_down(Fields& fields, View<Complex> traces, Pass pass) {
  if (pass.single) return Solve<Real>(*this, fields, traces, pass).down();
  Solve<double>(*this, fields, traces, pass).down();
}

template void NativeLeaves<float>::source_up(Fields&, View<Complex>, Pass);
template void NativeLeaves<double>::source_up(Fields&, View<Complex>, Pass);
template void NativeLeaves<float>::solution_down(Fields&, View<Complex>, Pass);
template void NativeLeaves<double>::solution_down(Fields&, View<Complex>, Pass);

}  // namespace fpm
