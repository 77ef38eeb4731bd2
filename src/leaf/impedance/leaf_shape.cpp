#include "leaf/impedance/leaf_shape.hpp"

#include "platform/threads.hpp"

namespace fpm {
namespace {

BitGraph graph_of(const LeafPattern& pattern) {
  BitGraph graph(pattern.size);
  pattern.for_each([&](int, int row, int column) { graph.connect(row, column); });
  return graph;
}

constexpr int regions_per_range = 16;

// The rows of all regions, one region after the other.
struct Sequence {
  explicit Sequence(const Regions& regions) : places(regions.ghosts().own() + regions.ghosts().count(), 1), starts{0} {
    for (int region = 0; region < regions.count(); ++region) starts.push_back(starts.back() + regions.size(region));
    parallel_ranges(places.rows, [&](int first, int end) { std::fill(places.data + first, places.data + end, -1); });
    const auto number = [&](int first, int end) {
      for (int region = first, place = starts[first]; region < end; ++region)
        regions.for_each_row(region, [&](int row) { places.data[row] = place++; });
    };
    parallel_ranges(regions.count(), number, regions_per_range);
  }

  Matrix<int> places;       // by local row; -1 outside all regions
  std::vector<int> starts;  // by region
};

// Reads the patterns of regions, one after the other.
class PatternReader {
 public:
  PatternReader(const SparseRows& rows, const Regions& regions, const Sequence& sequence, bool stored_zeros)
      : rows_(rows), regions_(regions), sequence_(sequence), stored_zeros_(stored_zeros) {}

  const LeafPattern& read(int region, const std::vector<LinkSide>& links, LinkKind kind) {
    pattern_.size = regions_.size(region);
    const Unknowns unknowns{sequence_.places.data, sequence_.starts[region], pattern_.size};
    read_rows(region, unknowns);
    read_links(links, kind, unknowns);
    return pattern_;
  }

 private:
  // The unknown of a local row, or -1 outside the region.
  struct Unknowns {
    const int* places;
    int first, count;

    int operator[](int row) const {
      const int unknown = places[row] - first;
      return static_cast<unsigned>(unknown) < static_cast<unsigned>(count) ? unknown : -1;
    }
  };

  void read_rows(int region, Unknowns unknowns) {
    std::size_t stored = 0;
    for (const Regions::Strip& run : regions_.runs(region)) stored += rows_.stored(run.first, run.length);
    if (columns_.size() < stored) columns_.resize(stored);
    pattern_.starts.resize(pattern_.size + 1);
    int *const columns = columns_.data(), *start = pattern_.starts.data(), count = 0;
    for_each_row_ahead(rows_, regions_.runs(region), stored_zeros_, [&, unknowns](int row) {
      for_each_local(rows_, regions_, row, [&, all = !stored_zeros_](int local, const Complex& value) {
        columns[count] = local < 0 ? -1 : unknowns[local];
        count += all || is_nonzero(value);
      });
      *++start = count;
    });
    pattern_.columns = columns_.data();
  }

  void read_links(const std::vector<LinkSide>& links, LinkKind kind, Unknowns unknowns) {
    pattern_.traces.clear();
    pattern_.copied.clear();
    copies_.clear();
    for (const LinkSide& link : links) {
      const int first = length(pattern_.traces);
      for (const LinkSide::Trace& trace : link.traces)
        pattern_.traces.push_back(unknowns[trace.row] >= 0 ? unknowns[trace.row] : copy_of(trace.row));
      for (const auto [trace, row] : link.couplings)
        if (const int unknown = pattern_.traces[first + trace]; kind == LinkKind::shared && unknown >= pattern_.own())
          pattern_.copied.emplace_back(unknown, unknowns[row]);
    }
  }

  int copy_of(int row) {
    const auto [place, is_new] = copies_.try_emplace(row, pattern_.size);
    pattern_.size += is_new;
    return place->second;
  }

  const SparseRows& rows_;
  const Regions& regions_;
  const Sequence& sequence_;
  bool stored_zeros_;
  std::unordered_map<int, int> copies_;  // by local row
  std::vector<int> columns_;
  LeafPattern pattern_;
};

}  // namespace

Ring::Ring(const LeafPattern& pattern) {
  std::vector<int> places(pattern.size, -1);
  place_of_trace.reserve(pattern.traces.size());
  for (const int unknown : pattern.traces) {
    if (places[unknown] < 0) {
      places[unknown] = size();
      unknowns.push_back(unknown);
      first_trace.push_back(traces());
    }
    place_of_trace.push_back(places[unknown]);
  }
}

LanePlan::LanePlan(const LeafPattern& pattern, const Ring& ring) : plan(graph_of(pattern), ring.unknowns) {
  pattern.for_each([&](int value, int u, int v) {
    const int row = plan.positions[u], column = plan.positions[v];
    const Assembly assembly{value, plan.entry(std::max(row, column), std::min(row, column))};
    if (row >= column) sides[0].push_back(assembly);
    if (row <= column) sides[1].push_back(assembly);
  });
  for (std::vector<Assembly>& side : sides) side.shrink_to_fit();
}

const LanePlan& LeafShape::lane_plan() {
  const std::lock_guard lock(mutex_);
  if (!lane_plan_) lane_plan_ = std::make_unique<LanePlan>(pattern, ring);
  return *lane_plan_;
}

const FrontPlan& LeafShape::front_plan() {
  const std::lock_guard lock(mutex_);
  if (!front_plan_) front_plan_ = std::make_unique<FrontPlan>(graph_of(pattern), ring.unknowns);
  return *front_plan_;
}

std::size_t LeafShape::bytes() const {
  std::size_t total =
      bytes_of(pattern.starts, pattern.copied, pattern.traces, ring.unknowns, ring.first_trace, ring.place_of_trace);
  if (front_plan_) total += front_plan_->bytes();
  if (lane_plan_) total += lane_plan_->plan.bytes() + bytes_of(lane_plan_->sides[0], lane_plan_->sides[1]);
  return total;
}

void LeafShapes::find(const SparseRows& rows, const Regions& regions, const Links& links, LinkKind kind,
                      bool stored_zeros) {
  if (length(by_region_) == regions.count()) return;
  std::vector<LeafShape*> found(regions.count());
  const Sequence sequence(regions);
  const auto read = [&](int first, int end) {
    PatternReader reader(rows, regions, sequence, stored_zeros);
    for (int region = first; region < end; ++region) found[region] = &intern(reader.read(region, links[region], kind));
  };
  parallel_ranges(regions.count(), read, regions_per_range);
  for (LeafShape* shape : found) ++shape->leaves;
  by_region_ = std::move(found);
}

LeafShape& LeafShapes::intern(const LeafPattern& pattern) {
  std::uint64_t digest = scrambled(pattern.values()) + pattern.size;
  for (const int unknown : pattern.traces) digest = 31 * digest + unknown;
  const std::lock_guard lock(mutex_);
  for (auto [at, end] = by_digest_.equal_range(digest); at != end; ++at)
    if (at->second->pattern == pattern) return *at->second;
  LeafPattern kept = pattern;
  kept.columns = store(columns_, View(pattern.columns, pattern.entries(), 1)).data;
  return *by_digest_.emplace(digest, &shapes_.emplace_back(std::move(kept)))->second;
}

std::size_t LeafShapes::bytes() const {
  std::size_t total = columns_.bytes() + columns_.spare_bytes();
  for (const LeafShape& shape : shapes_) total += shape.bytes();
  return total;
}

}  // namespace fpm
