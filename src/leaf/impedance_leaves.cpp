#include "leaf/impedance_leaves.hpp"

#include <deque>
#include <map>
#include <tuple>

#include "leaf/ksp_leaves.hpp"
#include "leaf/leaf_list.hpp"
#include "leaf/native_leaves.hpp"

namespace fpm {
namespace {

struct Groups final : LeafList {
  NativeMemory memory;
};

// Leaves wait in a queue per method and shape until there are enough for a group.
class Grouping {
 public:
  Grouping(const GridMatrix& matrix, const std::string& ksp_prefix, ShapeCache& shapes, MapSink& sink, Groups& result)
      : matrix_(matrix), ksp_prefix_(ksp_prefix), shapes_(shapes), sink_(sink), result_(result) {}

  ClosedLeaf& unused_leaf() {
    if (unused_.empty()) return pool_.emplace_back();
    ClosedLeaf& leaf = *unused_.back();
    unused_.pop_back();
    return leaf;
  }

  void enqueue(ClosedLeaf& leaf, LeafMethod method) {
    Kind kind{method, -1, false};
    if (method != LeafMethod::ksp) kind = {method, number_of(shapes_.shape_of(matrix_.stencil, leaf)), leaf.is_real()};
    std::vector<ClosedLeaf*>& queue = queues_[kind];
    queue.push_back(&leaf);
    if (length(queue) >= capacity(method, leaf)) factor(kind, queue);
  }

  // Rejected leaves join later queues, which this loop has yet to reach.
  void flush() {
    for (auto& [kind, queue] : queues_)
      if (!queue.empty()) factor(kind, queue);
  }

 private:
  using Kind = std::tuple<LeafMethod, int, bool>;  // method, number of the shape, whether real

  int number_of(const LeafShape& shape) {
    const auto number = std::find(seen_.begin(), seen_.end(), &shape) - seen_.begin();
    if (number == length(seen_)) seen_.push_back(&shape);
    return static_cast<int>(number);
  }

  static int capacity(LeafMethod method, const ClosedLeaf& leaf) {
    if (method == LeafMethod::ksp) return KspLeaves::worthwhile_unknowns / leaf.patch.size();
    return method == LeafMethod::native_single ? NativeLeaves<float>::capacity() : NativeLeaves<double>::capacity();
  }

  template <class Real>
  void factor_natively(const Kind& kind, std::vector<ClosedLeaf*>& leaves) {
    const std::size_t before = leaves.size();
    auto group = std::make_unique<NativeLeaves<Real>>(*seen_[std::get<int>(kind)], std::get<bool>(kind),
                                                      matrix_.scaling.symmetric, leaves, result_.memory, sink_);
    if (leaves.size() < before) result_.groups.push_back(std::move(group));
  }

  void factor(const Kind& kind, std::vector<ClosedLeaf*>& queue) {
    const std::vector<ClosedLeaf*> leaves = std::exchange(queue, {});
    const LeafMethod method = std::get<LeafMethod>(kind);
    std::vector<ClosedLeaf*> left;
    if (method == LeafMethod::ksp)
      result_.groups.push_back(std::make_unique<KspLeaves>(matrix_.stencil, leaves, ksp_prefix_, sink_));
    else if (method == LeafMethod::native_single)
      factor_natively<float>(kind, left = leaves);
    else
      factor_natively<double>(kind, left = leaves);

    for (ClosedLeaf* leaf : leaves)
      if (std::find(left.begin(), left.end(), leaf) == left.end())
        unused_.push_back(leaf);
      else
        enqueue(*leaf, method == LeafMethod::native_single ? LeafMethod::native_double : LeafMethod::ksp);
  }

  const GridMatrix& matrix_;
  const std::string& ksp_prefix_;
  ShapeCache& shapes_;
  MapSink& sink_;
  Groups& result_;
  std::deque<ClosedLeaf> pool_;
  std::vector<ClosedLeaf*> unused_;
  std::vector<const LeafShape*> seen_;
  std::map<Kind, std::vector<ClosedLeaf*>> queues_;
};

}  // namespace

std::unique_ptr<Leaves> make_impedance_leaves(const GridMatrix& matrix, const Partition& partition,
                                              const std::vector<int>& leaves, LeafMethod first_choice,
                                              const std::string& ksp_prefix, ShapeCache& shapes, MapSink& sink) {
  auto result = std::make_unique<Groups>();
  Grouping grouping(matrix, ksp_prefix, shapes, sink, *result);
  int traces = 0;
  for (int region = 0; region < length(leaves); ++region) {
    if (!sink.wants(leaves[region])) continue;
    ClosedLeaf& leaf = grouping.unused_leaf();
    leaf.leaf = leaves[region];
    leaf.region = region;
    leaf.first_trace = traces;
    leaf.read(matrix, partition);
    traces += length(leaf.unknowns);
    grouping.enqueue(leaf, first_choice);
  }
  grouping.flush();
  for (Buffer* buffer : {&result->memory.entries, &result->memory.ring, &result->memory.maps}) *buffer = {};
  return result;
}

}  // namespace fpm
