#include "leaf/impedance/leaf_shape.hpp"

namespace fpm {
namespace {

BitGraph graph_of(const LeafPattern& pattern) {
  BitGraph graph(pattern.size);
  pattern.for_each([&](int, int row, int column) { graph.connect(row, column); });
  return graph;
}

// Reads the patterns of regions, one after the other.
class PatternReader {
 public:
  PatternReader(const SparseRows& rows, const Regions& regions, bool stored_zeros)
      : rows_(rows),
        regions_(regions),
        stored_zeros_(stored_zeros),
        unknowns_(large_vector(regions.ghosts().own() + regions.ghosts().count(), -1)) {}

  const LeafPattern& read(int region, const std::vector<LinkSide>& links, LinkKind kind) {
    pattern_.size = 0;
    regions_.for_each_row(region, [&](int row) { unknowns_[row] = pattern_.size++; });
    read_rows(region);
    read_links(links, kind);
    regions_.for_each_row(region, [&](int row) { unknowns_[row] = -1; });
    for (const LinkSide& link : links)
      for (const LinkSide::Trace& trace : link.traces) unknowns_[trace.row] = -1;
    return pattern_;
  }

 private:
  void read_rows(int region) {
    std::size_t stored = 0;
    for (const Regions::Strip& run : regions_.runs(region)) stored += rows_.stored(run.first, run.length);
    if (columns_.size() < stored) columns_.resize(stored);
    pattern_.starts.resize(pattern_.size + 1);
    const int* const unknowns = unknowns_.data();
    int *const columns = columns_.data(), *start = pattern_.starts.data(), count = 0;
    for_each_row_ahead(rows_, regions_.runs(region), stored_zeros_, [&](int row) {
      for_each_local(rows_, regions_, row, [&, all = !stored_zeros_](int local, const Complex& value) {
        columns[count] = local < 0 ? -1 : unknowns[local];
        count += all || is_nonzero(value);
      });
      *++start = count;
    });
    pattern_.columns = columns_.data();
  }

  void read_links(const std::vector<LinkSide>& links, LinkKind kind) {
    pattern_.traces.clear();
    pattern_.copied.clear();
    for (const LinkSide& link : links) {
      for (const LinkSide::Trace& trace : link.traces) {
        if (unknowns_[trace.row] < 0) unknowns_[trace.row] = pattern_.size++;
        pattern_.traces.push_back(unknowns_[trace.row]);
      }
      for (const auto [trace, row] : link.couplings)
        if (const int unknown = unknowns_[link.traces[trace].row];
            kind == LinkKind::shared && unknown >= pattern_.own())
          pattern_.copied.emplace_back(unknown, unknowns_[row]);
    }
  }

  const SparseRows& rows_;
  const Regions& regions_;
  bool stored_zeros_;
  std::vector<int> unknowns_;  // by local row; -1 outside the leaf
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
  if (!lane_plan_) lane_plan_ = std::make_unique<LanePlan>(pattern, ring);
  return *lane_plan_;
}

const FrontPlan& LeafShape::front_plan() {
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
  if (length(numbers_) == regions.count()) return;
  numbers_.reserve(regions.count());
  PatternReader reader(rows, regions, stored_zeros);
  for (int region = length(numbers_); region < regions.count(); ++region) {
    numbers_.push_back(intern(reader.read(region, links[region], kind)));
    ++of(region).leaves;
  }
}

int LeafShapes::intern(const LeafPattern& pattern) {
  std::uint64_t digest = scrambled(pattern.values()) + pattern.size;
  for (const int unknown : pattern.traces) digest = 31 * digest + unknown;
  for (auto [at, end] = by_digest_.equal_range(digest); at != end; ++at)
    if (shapes_[at->second].pattern == pattern) return at->second;
  LeafPattern kept = pattern;
  kept.columns = store(columns_, View(pattern.columns, pattern.entries(), 1)).data;
  shapes_.emplace_back(std::move(kept));
  return by_digest_.emplace(digest, length(shapes_) - 1)->second;
}

std::size_t LeafShapes::bytes() const {
  std::size_t total = columns_.bytes() + columns_.spare_bytes();
  for (const LeafShape& shape : shapes_) total += shape.bytes();
  return total;
}

}  // namespace fpm
