#include "leaf/impedance/impedance_leaves.hpp"

#include <deque>
#include <map>

#include "leaf/impedance/forecast.hpp"
#include "leaf/impedance/frontal_leaf.hpp"
#include "leaf/impedance/groups.hpp"
#include "leaf/impedance/ksp_leaves.hpp"
#include "leaf/impedance/lane_leaves.hpp"

namespace fpm {
namespace {

// Fewer leaves of one shape do not repay its plan for the lanes.
constexpr int fewest_in_lanes = 8;

// Larger rings, one in each lane, overflow the cache.
constexpr int largest_ring_in_lanes = 200;

// A leaf that waits holds up all the blocks above it, so its queue is factored after this many more leaves.
constexpr int longest_wait = 512;

// Leaves wait in a queue until there are enough for a group.
template <class Real>
class Grouping {
 public:
  Grouping(const LeafMatrix& matrix, const LeafControl& control, MapSink& sink, Groups& result)
      : matrix_(matrix), control_(control), sink_(sink), result_(result) {}

  void add(int region) {
    if (unused_.empty()) unused_.push_back(&pool_.emplace_back());
    ClosedLeaf& leaf = *unused_.back();
    unused_.pop_back();
    leaf.read(matrix_, region);
    if (!native(leaf.shape->pattern.size)) return add_for_ksp(leaf);
    if (!suits_lanes(*leaf.shape)) return factor_alone(leaf);
    Queue& queue = for_lanes_[{matrix_.shapes.number_of(region), leaf.real}];
    queue.push_back(&leaf);
    if (length(queue) == LaneLeaves<Real>::capacity()) factor_in_lanes(queue);
  }

  // Factors the queues whose first leaf is of a region up to this one.
  void flush(int region) {
    for (auto& [kind, queue] : for_lanes_)
      if (!queue.empty() && queue.front()->region <= region) factor_in_lanes(queue);
    if (!for_ksp_.empty() && for_ksp_.front()->region <= region) factor_by_ksp();
  }

  // Factors all that waits. What follows may be of another kind, and gets a new chance in the lanes.
  void finish() {
    flush(matrix_.regions.count());
    accepted_ = rejected_ = 0;
  }

 private:
  using Queue = std::vector<ClosedLeaf*>;

  bool native(int unknowns) const {
    if (control_.solver == PC_FPM_LEAF_NATIVE && unknowns > BitGraph::most_unknowns)
      throw Error(PETSC_ERR_ARG_INCOMP, "The native leaf solver takes at most ", BitGraph::most_unknowns,
                  " unknowns, and a leaf has ", unknowns, ". Lower -pc_fpm_leaf_size, or use -pc_fpm_leaf_solver ksp");
    return unknowns == 0 || (control_.solver != PC_FPM_LEAF_KSP && unknowns <= BitGraph::most_unknowns);
  }

  // Lanes do not pivot. If most leaves need that, trying them first would only double the work.
  bool suits_lanes(const LeafShape& shape) const {
    return shape.leaves >= fewest_in_lanes && shape.ring.size() <= largest_ring_in_lanes &&
           rejected_ <= accepted_ + 2 * LaneLeaves<Real>::capacity();
  }

  void factor_in_lanes(Queue& queue) {
    const Queue leaves = std::exchange(queue, {});
    Queue left = leaves;
    if (length(leaves) >= fewest_in_lanes / 2) {
      auto group =
          std::make_unique<LaneLeaves<Real>>(left, matrix_.scaling.symmetric, lane_scratch_, result_.memory, sink_);
      if (left.size() < leaves.size()) result_.add(std::move(group), leaves);
      rejected_ += length(left);
      accepted_ += length(leaves) - length(left);
    }
    for (ClosedLeaf* leaf : leaves)
      if (std::find(left.begin(), left.end(), leaf) == left.end())
        unused_.push_back(leaf);
      else
        factor_alone(*leaf);
  }

  void factor_alone(ClosedLeaf& leaf) {
    std::unique_ptr<Leaves> factored = fronts_.factor(leaf, matrix_.scaling.symmetric, result_.memory, sink_);
    if (!factored) return add_for_ksp(leaf);
    result_.add(std::move(factored), {&leaf});
    unused_.push_back(&leaf);
  }

  void add_for_ksp(ClosedLeaf& leaf) {
    for_ksp_.push_back(&leaf);
    if (length(for_ksp_) >= KspLeaves::worthwhile_unknowns / leaf.shape->pattern.size) factor_by_ksp();
  }

  void factor_by_ksp() {
    result_.add(std::make_unique<KspLeaves>(for_ksp_, control_.ksp_prefix, sink_), for_ksp_);
    unused_.insert(unused_.end(), for_ksp_.begin(), for_ksp_.end());
    for_ksp_.clear();
  }

  const LeafMatrix& matrix_;
  const LeafControl& control_;
  MapSink& sink_;
  Groups& result_;
  std::deque<ClosedLeaf> pool_;
  Queue unused_, for_ksp_;
  std::map<std::pair<int, bool>, Queue> for_lanes_;  // by shape, and whether the values are real
  int accepted_ = 0, rejected_ = 0;                  // by the lanes
  LaneScratch lane_scratch_;
  FrontalKernel<Real> fronts_;
};

template <class Real>
void factor_all(const LeafMatrix& matrix, const LeafControl& control, MapSink& sink, Groups& result) {
  const int count = matrix.regions.count();
  int wanted = 0;
  double entries = 0;
  const auto entries_of = [&](int region) { return matrix.shapes.of(region).pattern.values(); };
  for (int region = 0; region < count; ++region)
    if (sink.wants(matrix.leaves[region])) ++wanted, entries += entries_of(region);
  Forecast forecast(wanted, entries);
  Grouping<Real> grouping(matrix, control, sink, result);
  const auto bytes = [&] { return sink.bytes() + static_cast<double>(result.memory.factors.bytes()); };

  // Shapes that few leaves share, as at the rim of a grid, go first. Otherwise many blocks would wait for their groups.
  for (const bool rare : {true, false}) {
    std::vector<int> regions;
    for (int region = 0; region < count; ++region)
      if (const int alike = matrix.shapes.of(region).leaves;
          (alike >= fewest_in_lanes && 16 * alike < count) == rare && sink.wants(matrix.leaves[region]))
        regions.push_back(region);
    const auto shape_of = [&](int region) { return matrix.shapes.number_of(region); };
    if (rare) std::stable_sort(regions.begin(), regions.end(), [&](int a, int b) { return shape_of(a) < shape_of(b); });
    for (int i = 0; i < length(regions); ++i) {
      forecast.next(entries_of(regions[i]), rare, bytes);
      if (rare && i > 0 && shape_of(regions[i]) != shape_of(regions[i - 1])) grouping.flush(count);
      grouping.add(regions[i]);
      if (!rare) grouping.flush(regions[i] - longest_wait);
    }
    grouping.finish();
  }
}

}  // namespace

std::unique_ptr<Leaves> make_impedance_leaves(const LeafMatrix& matrix, const LeafControl& control, MapSink& sink) {
  auto result = std::make_unique<Groups>();
  (control.single ? factor_all<float> : factor_all<double>)(matrix, control, sink, *result);
  return result;
}

}  // namespace fpm
