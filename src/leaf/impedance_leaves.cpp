#include "leaf/impedance_leaves.hpp"

#include <deque>
#include <map>
#include <tuple>

#include "leaf/ksp_leaves.hpp"
#include "leaf/native_leaves.hpp"
#include "tree/leaf_list.hpp"

namespace fpm {
namespace {

struct Groups final : LeafList {
  NativeMemory memory;
};

// What is tried for a leaf, in turn. Only the first may be in single precision.
enum Attempt { usual_order, other_order, wider_ring, by_ksp };

// About one leaf in fifteen is beyond the first limits, and one in a thousand beyond the second too.
constexpr PivotLimits limits[] = {{1e3, 100}, {1e4, 300}, {1e5, 1e3}};

// A leaf that waits holds up all the blocks above it, so its queue is factored after this many more leaves.
constexpr int longest_wait = 512;

// Leaves wait in a queue per attempt and shape until there are enough for a group.
class Grouping {
 public:
  Grouping(const GridMatrix& matrix, bool single, const std::string& ksp_prefix, ShapeCache& shapes, MapSink& sink,
           Groups& result)
      : matrix_(matrix), single_(single), ksp_prefix_(ksp_prefix), shapes_(shapes), sink_(sink), result_(result) {}

  ClosedLeaf& unused_leaf() {
    if (unused_.empty()) return pool_.emplace_back();
    ClosedLeaf& leaf = *unused_.back();
    unused_.pop_back();
    return leaf;
  }

  void enqueue(ClosedLeaf& leaf, Attempt attempt) {
    Kind kind{attempt, -1, false};
    if (attempt != by_ksp)
      kind = {attempt, number_of(shapes_.shape_of(matrix_.stencil, leaf, attempt)), leaf.is_real()};
    std::vector<ClosedLeaf*>& queue = queues_[kind];
    queue.push_back(&leaf);
    if (length(queue) >= capacity(attempt, leaf)) factor(kind, queue);
  }

  // Factors the queues whose first leaf is of a region up to this one. Rejected leaves join later queues, which the
  // loop has yet to reach.
  void flush(int region) {
    for (auto& [kind, queue] : queues_)
      if (!queue.empty() && queue.front()->region <= region) factor(kind, queue);
  }

 private:
  using Kind = std::tuple<Attempt, int, bool>;  // with the number of the shape, and whether it is real

  int number_of(const LeafShape& shape) {
    const auto number = std::find(seen_.begin(), seen_.end(), &shape) - seen_.begin();
    if (number == length(seen_)) seen_.push_back(&shape);
    return static_cast<int>(number);
  }

  bool in_single(Attempt attempt) const { return single_ && attempt == usual_order; }

  int capacity(Attempt attempt, const ClosedLeaf& leaf) const {
    if (attempt == by_ksp) return KspLeaves::worthwhile_unknowns / leaf.patch.size();
    return in_single(attempt) ? NativeLeaves<float>::capacity() : NativeLeaves<double>::capacity();
  }

  template <class Real>
  void factor_natively(const Kind& kind, std::vector<ClosedLeaf*>& leaves) {
    const std::size_t before = leaves.size();
    const auto [attempt, shape, real] = kind;
    auto group = std::make_unique<NativeLeaves<Real>>(*seen_[shape], real, matrix_.scaling.symmetric, limits[attempt],
                                                      leaves, result_.memory, sink_);
    if (leaves.size() < before) result_.groups.push_back(std::move(group));
  }

  void factor(const Kind& kind, std::vector<ClosedLeaf*>& queue) {
    const std::vector<ClosedLeaf*> leaves = std::exchange(queue, {});
    const Attempt attempt = std::get<Attempt>(kind);
    std::vector<ClosedLeaf*> left;
    if (attempt == by_ksp)
      result_.groups.push_back(std::make_unique<KspLeaves>(matrix_.stencil, leaves, ksp_prefix_, sink_));
    else if (in_single(attempt))
      factor_natively<float>(kind, left = leaves);
    else
      factor_natively<double>(kind, left = leaves);

    for (ClosedLeaf* leaf : leaves)
      if (std::find(left.begin(), left.end(), leaf) == left.end())
        unused_.push_back(leaf);
      else
        enqueue(*leaf, static_cast<Attempt>(attempt + 1));
  }

  const GridMatrix& matrix_;
  bool single_;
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

std::unique_ptr<Leaves> make_impedance_leaves(const GridMatrix& matrix, const Tiling& partition,
                                              const std::vector<int>& leaves, LeafMethod first_choice,
                                              const std::string& ksp_prefix, ShapeCache& shapes, MapSink& sink) {
  auto result = std::make_unique<Groups>();
  Grouping grouping(matrix, first_choice == LeafMethod::native_single, ksp_prefix, shapes, sink, *result);
  int traces = 0;
  // Leaves at the rim of the grid have rare shapes, and go first. Otherwise many blocks would wait for their groups.

  for (const bool rim : {true, false}) {
    for (int region = 0; region < length(leaves); ++region) {
      const Box& box = partition.box(leaves[region]);
      const bool at_rim = box.x0 == 0 || box.y0 == 0 || box.x1 == matrix.grid.nx() || box.y1 == matrix.grid.ny();
      if (at_rim != rim || !sink.wants(leaves[region])) continue;
      ClosedLeaf& leaf = grouping.unused_leaf();
      leaf.leaf = leaves[region];
      leaf.region = region;
      leaf.first_trace = traces;
      leaf.read(matrix, partition);
      traces += length(leaf.unknowns);
      grouping.enqueue(leaf, first_choice == LeafMethod::ksp ? by_ksp : usual_order);
      if (!rim) grouping.flush(region - longest_wait);
    }
    grouping.flush(length(leaves));
  }
  NativeMemory& memory = result->memory;
  for (Buffer* buffer : {&memory.entries, &memory.ring, &memory.scratch, &memory.maps}) *buffer = {};
  return result;
}

}  // namespace fpm
