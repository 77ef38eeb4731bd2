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

// Larger rings, one in each lane, overflow the cache.
constexpr int largest_ring_in_lanes = 200;

// A rank wants so many bundles for its workers. Larger ones would hold up the blocks above them for too long.
constexpr int wanted_bundles = 64, most_groups_in_bundle = 4;

// Leaves that one worker factors. They depend on the matrix alone, so the number of workers changes no result.
struct Bundle {
  bool for_lanes = false;  // and then all have one shape
  bool rare = false;       // whether few leaves have that shape, as at the rim of a grid
  std::vector<int> regions;
  std::vector<int> for_ksp;  // those of them that no native kernel has taken

  // Until its last leaf is read. The last bundle then frees it, before the top of the tree needs the room.
  std::shared_ptr<const LeafEntries> entries;
};

bool is_native(const LeafControl& control, int unknowns) {
  if (control.solver == PC_FPM_LEAF_NATIVE && unknowns > BitGraph::most_unknowns)
    throw Error(PETSC_ERR_ARG_INCOMP, "The native leaf solver takes at most ", BitGraph::most_unknowns,
                " unknowns, and a leaf has ", unknowns, ". Lower -pc_fpm_leaf_size, or use -pc_fpm_leaf_solver ksp");
  return unknowns == 0 || (control.solver != PC_FPM_LEAF_KSP && unknowns <= BitGraph::most_unknowns);
}

// Bundles come in the order of their first leaves. The maps of the others wait for their siblings, so a rare shape,
// whose leaves lie far apart, has small bundles.
std::vector<Bundle> bundles_of(const LeafMatrix& matrix, const std::vector<int>& regions, int lanes) {
  const int size = lanes * std::clamp(length(regions) / (wanted_bundles * lanes), 1, most_groups_in_bundle);
  std::vector<Bundle> bundles;
  std::map<const LeafShape*, int> open;  // null stands for all shapes that do not suit the lanes
  for (const int region : regions) {
    const LeafShape& shape = matrix.shapes.of(region);
    const bool for_lanes = shape.leaves > 1 && shape.ring.size() <= largest_ring_in_lanes;
    const auto [place, is_new] = open.try_emplace(for_lanes ? &shape : nullptr, length(bundles));
    if (is_new) bundles.push_back({for_lanes, for_lanes && 16 * shape.leaves < matrix.regions.count(), {}, {}, {}});
    bundles[place->second].regions.push_back(region);
    if (length(bundles[place->second].regions) == (bundles[place->second].rare ? lanes : size)) open.erase(place);
  }
  return bundles;
}

// What a worker keeps from one bundle to the next.
template <class Real>
struct Kernels {
  std::deque<ClosedLeaf> leaves;
  LaneScratch lanes;
  FrontalKernel<Real> fronts;
};

// Factors a bundle. Real and complex leaves wait in two queues, until there are enough to fill the lanes.
template <class Real>
class Grouping {
 public:
  Grouping(const LeafMatrix& matrix, Kernels<Real>& kernels, NativeMemory& memory, MapSink& sink, Bundle& bundle)
      : matrix_(matrix), kernels_(kernels), memory_(memory), sink_(sink), bundle_(bundle) {
    kernels.leaves.resize(2 * LaneLeaves<Real>::capacity());
    for (ClosedLeaf& leaf : kernels.leaves) unused_.push_back(&leaf);
  }

  std::vector<Group> factor(const LeafControl& control) {
    constexpr int real = 0, complex = 1;
    std::array<Queue, 2> queues;
    for (const int region : bundle_.regions) {
      if (!is_native(control, matrix_.shapes.of(region).outline.size)) {
        bundle_.for_ksp.push_back(region);
        continue;
      }
      ClosedLeaf& leaf = *unused_.back();
      unused_.pop_back();
      leaf.read(matrix_, *bundle_.entries, region);
      if (region == bundle_.regions.back()) bundle_.entries.reset();
      if (!leaf.fits) {
        factor_alone(leaf);
        unused_.push_back(&leaf);
        continue;
      }
      Queue& queue = queues[leaf.real ? real : complex];
      queue.push_back(&leaf);
      if (!tries_lanes() || length(queue) == LaneLeaves<Real>::capacity()) factor(std::exchange(queue, {}));
    }
    if (length(queues[real]) + length(queues[complex]) <= LaneLeaves<Real>::capacity()) {
      queues[complex].insert(queues[complex].end(), queues[real].begin(), queues[real].end());
      queues[real].clear();
    }
    for (const Queue& queue : queues) factor(queue);
    return std::move(groups_);
  }

 private:
  using Queue = std::vector<ClosedLeaf*>;

  // Lanes do not pivot. If most leaves need that, trying them first would only double the work.
  bool tries_lanes() const { return bundle_.for_lanes && rejected_ < accepted_ + LaneLeaves<Real>::capacity(); }

  void factor(const Queue& leaves) {
    const bool symmetric = matrix_.scaling.symmetric;
    Queue left = leaves;
    if (tries_lanes() && length(leaves) >= fewest_of_a_shape / 2) {
      auto group = std::make_unique<LaneLeaves<Real>>(left, symmetric, kernels_.lanes, memory_, sink_);
      if (left.size() < leaves.size()) groups_.emplace_back(std::move(group), leaves);
      rejected_ += length(left);
      accepted_ += length(leaves) - length(left);
    }
    for (ClosedLeaf* leaf : left) factor_alone(*leaf);
    unused_.insert(unused_.end(), leaves.begin(), leaves.end());
  }

  void factor_alone(ClosedLeaf& leaf) {
    if (std::unique_ptr<Leaves> factored = kernels_.fronts.factor(matrix_, leaf, memory_, sink_))
      groups_.emplace_back(std::move(factored), Queue{&leaf});
    else
      bundle_.for_ksp.push_back(leaf.region);
  }

  const LeafMatrix& matrix_;
  Kernels<Real>& kernels_;
  NativeMemory& memory_;
  MapSink& sink_;
  Bundle& bundle_;
  Queue unused_;
  std::vector<Group> groups_;
  int accepted_ = 0, rejected_ = 0;  // by the lanes
};

double entries_in(const LeafMatrix& matrix, const std::vector<int>& regions) {
  double entries = 0;
  for (const int region : regions) entries += matrix.shapes.most_entries(region);
  return entries;
}

// These enter PETSc, so they come last, on the calling thread.
void factor_by_ksp(const LeafMatrix& matrix, const std::vector<int>& regions, const std::string& prefix, MapSink& sink,
                   Groups& result) {
  if (regions.empty()) return;
  const LeafEntries entries(matrix.rows, matrix.regions, matrix.scaling.symmetric);
  Forecast forecast(length(regions), entries_in(matrix, regions));
  for (auto next = regions.begin(); next != regions.end();) {
    std::deque<ClosedLeaf> leaves;
    std::vector<ClosedLeaf*> members;
    do {
      members.push_back(&leaves.emplace_back());
      leaves.back().read(matrix, entries, *next++);
    } while (next != regions.end() &&
             length(leaves) < KspLeaves::worthwhile_unknowns / leaves.back().shape->outline.size);
    const double before = sink.stored_bytes();
    const Group& group =
        result.by_ksp.emplace_back(std::make_unique<KspLeaves>(members, entries.symmetric(), prefix, sink), members);
    forecast.add(length(members), entries_in(matrix, group.regions), sink.stored_bytes() - before);
  }
}

template <class Real>
void factor_all(const LeafMatrix& matrix, const LeafControl& control, MapSink& sink, Groups& result) {
  auto entries = std::make_shared<const LeafEntries>(matrix.rows, matrix.regions, matrix.scaling.symmetric);
  matrix.shapes.find(*entries, matrix.links, matrix.link_kind, matrix.stored_zeros);
  std::vector<int> wanted, for_ksp;
  for (int region = 0; region < matrix.regions.count(); ++region)
    if (sink.wants(matrix.leaves[region])) wanted.push_back(region);
  std::vector<Bundle> bundles = bundles_of(matrix, wanted, LaneLeaves<Real>::capacity());
  for (Bundle& bundle : bundles) bundle.entries = entries;
  entries.reset();
  Forecast forecast(length(wanted), entries_in(matrix, wanted));
  PerWorker<Kernels<Real>> kernels;
  const auto bytes = [&] { return sink.stored_bytes() + static_cast<double>(result.memory.own().factors.bytes()); };
  result.native.resize(bundles.size());
  parallel_for(true, length(bundles), [&](int i) {
    Bundle& bundle = bundles[i];
    const double before = bytes();
    result.native[i] = Grouping<Real>(matrix, kernels.own(), result.memory, sink, bundle).factor(control);
    forecast.add(length(bundle.regions), entries_in(matrix, bundle.regions), bytes() - before);
  });
  for (const Bundle& bundle : bundles) for_ksp.insert(for_ksp.end(), bundle.for_ksp.begin(), bundle.for_ksp.end());
  std::sort(for_ksp.begin(), for_ksp.end());
  factor_by_ksp(matrix, for_ksp, control.ksp_prefix, sink, result);
}

}  // namespace

std::unique_ptr<Leaves> make_impedance_leaves(const LeafMatrix& matrix, const LeafControl& control, MapSink& sink) {
  auto result = std::make_unique<Groups>();
  (control.single ? factor_all<float> : factor_all<double>)(matrix, control, sink, *result);
  return result;
}

}  // namespace fpm
