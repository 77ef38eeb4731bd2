// The solves of LaneLeaves.
#include "dense/algebra.hpp"
#include "leaf/impedance/lane_leaves.hpp"
#include "matrix/fields.hpp"

namespace fpm {

// A few right-hand sides at a time, on as many lanes as a vector of Work holds.
template <class Real>
template <class Work>
class LaneLeaves<Real>::Solve {
 public:
  using T = std::complex<Work>;

  Solve(LaneLeaves& leaves, Fields& fields, const TracesOf& traces, Pass pass)
      : leaves_(leaves),
        plan_(leaves.plan_),
        own_(leaves.shape_.outline.own),
        fields_(fields),
        traces_(traces),
        factors_(pass.transposed ? leaves.factors_.transposed() : leaves.factors_),
        lanes_(factors_.panels.vector_bytes / static_cast<int>(sizeof(Work))) {
    const int sides = sides_from(0), stride = padded_stride(std::max(plan_.size(), sides * plan_.ring_size()));
    WorkerMemory& memory = leaves.memory_.own();
    memory.staging.reserve(sizeof(T) * stride * lanes_);
    memory.lanes.reserve(sizeof(T) * lanes_ * plan_.size() * sides);
    x_.data = memory.lanes.as<Work>();
    staging_ = {memory.staging.as<T>(), plan_.size(), lanes_, stride};
  }

  void up() {
    leaves_.has_source_.clear();
    for_each_piece([&] { leaves_.has_source_.push_back(piece_up()); });
  }

  void down() {
    auto has_source = leaves_.has_source_.begin();
    for_each_piece([&] { piece_down(*has_source++); });
  }

 private:
  int sides_from(int column) const { return fields_.columns() - column >= most_sides ? most_sides : 1; }

  // Sets the columns and the lanes, and calls visit().
  template <class Visit>
  void for_each_piece(const Visit& visit) {
    for (first_ = 0; first_ < fields_.columns(); first_ += x_.sides) {
      x_.sides = sides_from(first_);
      for (first_lane_ = 0; first_lane_ < factors_.panels.lanes(); first_lane_ += lanes_) visit();
    }
  }

  List<int> regions() const { return {leaves_.regions_.data() + first_lane_, lanes_}; }
  LaneValues<Work> side(int j) const { return {x_.data + 2 * lanes_ * j, x_.sides}; }
  void clear() const { std::fill_n(x_.data, 2 * lanes_ * plan_.size() * x_.sides, Work{}); }

  // Reads the sources into x_. False if there are none, and x_ is then as it was.
  bool read() {
    bool any = false;
    for (int j = 0; j < x_.sides; ++j) {
      const int known = fields_.read(regions(), first_ + j, staging_) ? own_ : 0;
      if (!any && known == 0) continue;
      if (!any && j > 0) clear();
      any = true;
      fill(staging_.block(known, 0, plan_.size() - known, lanes_), T{});
      columns_to_lanes(staging_, plan_.positions.data(), side(j));
    }
    return any;
  }

  // All right-hand sides on the ring pass for one, in the lanes and in the staging array.
  LaneValues<Work> ring_in_lanes() const { return {x_.data + 2 * lanes_ * plan_.interior * x_.sides, 1}; }
  View<T> staged_ring() const { return staging_.block(0, 0, plan_.ring_size() * x_.sides, lanes_); }

  // Calls visit(value on the staged ring, its trace) for all leaves.
  template <class Visit>
  void pair_up(const Visit& visit) const {
    for (int lane = 0; lane < lanes_; ++lane)
      if (const int region = regions()[lane]; region >= 0)
        pair_with_traces(leaves_.shape_.ring, true, View<T>(staging_.column(lane), x_.sides, plan_.ring_size()),
                         traces_(region), first_, visit);
  }

  bool piece_up() {
    if (!read()) return false;
    condense(plan_, factors_, first_lane_, x_);
    lanes_to_columns(ring_in_lanes(), nullptr, staged_ring());
    pair_up([](T& value, auto& trace) { trace = value; });
    return true;
  }

  void piece_down(bool has_source) {
    if (!has_source || !read()) clear();
    fill(staged_ring(), T{});
    pair_up([](T& value, auto& trace) { value = trace; });
    columns_to_lanes(staged_ring(), nullptr, ring_in_lanes());
    solve_interior(plan_, factors_, first_lane_, has_source, x_);
    for (int j = 0; j < x_.sides; ++j) {
      lanes_to_columns(side(j), plan_.positions.data(), staging_);
      fields_.add(regions(), first_ + j, staging_);
    }
  }

  LaneLeaves& leaves_;
  const EliminationPlan& plan_;
  int own_;
  Fields& fields_;
  const TracesOf& traces_;
  InteriorFactors<Real> factors_;
  int lanes_, first_lane_ = 0, first_ = 0;
  LaneValues<Work> x_{};  // the right-hand sides from `first_` on
  View<T> staging_;       // a column per lane
};

template <class Real>
void LaneLeaves<Real>::source_up(Fields& fields, const TracesOf& traces, Pass pass) {
  if (pass.single) return Solve<Real>(*this, fields, traces, pass).up();
  Solve<double>(*this, fields, traces, pass).up();
}

template <class Real>
void LaneLeaves<Real>::solution_down(Fields& fields, const TracesOf& traces, Pass pass) {
  if (pass.single) return Solve<Real>(*this, fields, traces, pass).down();
  Solve<double>(*this, fields, traces, pass).down();
}

template void LaneLeaves<float>::source_up(Fields&, const TracesOf&, Pass);
template void LaneLeaves<double>::source_up(Fields&, const TracesOf&, Pass);
template void LaneLeaves<float>::solution_down(Fields&, const TracesOf&, Pass);
template void LaneLeaves<double>::solution_down(Fields&, const TracesOf&, Pass);

}  // namespace fpm
