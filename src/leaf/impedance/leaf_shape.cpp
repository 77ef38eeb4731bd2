#include "leaf/impedance/leaf_shape.hpp"

#include <map>
#include <numeric>
#include <optional>
#include <unordered_map>

#include "matrix/pattern.hpp"
#include "platform/threads.hpp"

namespace fpm {
namespace {

constexpr int regions_per_range = 16;

// A sample of leaves ends when so many in a row have added nothing to its pattern.
constexpr int enough_in_a_row = 32;

// Leaves share a pattern only if it has at most this many times the entries of their largest.
constexpr int most_padding = 2;

Outline outline_of(LeafEntries::Unknowns unknowns, const std::vector<LinkSide>& links) {
  Outline outline{unknowns.count, unknowns.count, {}};
  std::unordered_map<int, int> copies;  // by local row
  for (const LinkSide& link : links)
    for (const LinkSide::Trace& trace : link.traces) {
      const int own = unknowns[trace.row];
      outline.traces.push_back(own >= 0 ? own : copies.try_emplace(trace.row, outline.size).first->second);
      outline.size = outline.own + length(copies);
    }
  return outline;
}

class PatternReader {
 public:
  PatternReader(const LeafEntries& entries, const Links& links, LinkKind kind, bool stored_zeros)
      : entries_(entries), links_(links), kind_(kind), stored_zeros_(stored_zeros) {}

  // Nothing if these leaves have too little in common.
  std::optional<SharedPattern> sample(const Outline& outline, std::vector<int> regions) const {
    std::sort(regions.begin(), regions.end(), [](int a, int b) { return scrambled(a + 1) < scrambled(b + 1); });
    SharedPattern pattern;
    Matrix<LocalEntry> room;
    for (int i = 0, in_a_row = 0, largest = 0; i < length(regions) && in_a_row < enough_in_a_row; ++i) {
      const List<LocalEntry> own = read(regions[i], outline, room);
      in_a_row = pattern.add(own) ? 0 : in_a_row + 1;
      largest = std::max(largest, own.count);
      if (length(pattern.entries()) > most_padding * largest) return std::nullopt;
    }
    return pattern;
  }

 private:
  List<LocalEntry> read(int region, const Outline& outline, Matrix<LocalEntry>& room) const {
    room.reshape(entries_.most(region, links_[region]), 1);
    LocalEntry* next = room.data;
    entries_.for_each_in_rows(region, stored_zeros_, [&](int) {
      return [&next, all = !stored_zeros_](int row, int column, int, const Complex& value) {
        *next = {row, column};
        next += column >= 0 && (all || is_nonzero(value));
      };
    });
    const int* traces = outline.traces.data();
    for (const LinkSide& link : links_[region]) {
      if (kind_ == LinkKind::shared)
        entries_.for_each_copied(region, link, traces, [&](int row, int column, int, int) { *next++ = {row, column}; });
      traces += link.traces.size();
    }
    return {room.data, static_cast<int>(next - room.data)};
  }

  const LeafEntries& entries_;
  const Links& links_;
  LinkKind kind_;
  bool stored_zeros_;
};

BitGraph graph_of(int size, const SharedPattern& pattern) {
  BitGraph graph(size);
  for (const auto [row, column] : pattern.entries()) graph.connect(row, column);
  return graph;
}

}  // namespace

Ring::Ring(const Outline& outline) {
  std::vector<int> places(outline.size, -1);
  place_of_trace.reserve(outline.traces.size());
  for (const int unknown : outline.traces) {
    if (places[unknown] < 0) {
      places[unknown] = size();
      unknowns.push_back(unknown);
      first_trace.push_back(traces());
    }
    place_of_trace.push_back(places[unknown]);
  }
}

int SharedPattern::search(LocalEntry entry) const {
  if (entry.row + 1 >= length(starts_)) return -1;
  const auto end = entries_.begin() + starts_[entry.row + 1];
  const auto found = std::lower_bound(entries_.begin() + starts_[entry.row], end, entry);
  return found != end && *found == entry ? static_cast<int>(found - entries_.begin()) : -1;
}

bool SharedPattern::add(List<LocalEntry> more) {
  std::vector<LocalEntry> missing;
  find(more, [&](int i, int number) {
    if (number < 0) missing.push_back(more[i]);
  });
  if (missing.empty()) return false;
  std::sort(missing.begin(), missing.end());
  const auto added = entries_.insert(entries_.end(), missing.begin(), std::unique(missing.begin(), missing.end()));
  std::inplace_merge(entries_.begin(), added, entries_.end());
  starts_.assign(entries_.back().row + 2, 0);
  for (const LocalEntry entry : entries_) ++starts_[entry.row + 1];
  std::partial_sum(starts_.begin(), starts_.end(), starts_.begin());
  return true;
}

LanePlan::LanePlan(int size, const SharedPattern& pattern, const Ring& ring, bool symmetric)
    : plan(graph_of(size, pattern), ring.unknowns) {
  for (int value = 0; value < length(pattern.entries()); ++value) {
    const int row = plan.positions[pattern.entries()[value].row],
              column = plan.positions[pattern.entries()[value].column];
    const Assembly assembly{value, plan.entry(std::max(row, column), std::min(row, column))};
    if (symmetric || row >= column) sides[0].push_back(assembly);
    if (!symmetric && row <= column) sides[1].push_back(assembly);
  }
  for (std::vector<Assembly>& side : sides) side.shrink_to_fit();
}

const LanePlan& LeafShape::lane_plan(bool symmetric) {
  const std::lock_guard lock(mutex_);
  if (!lane_plan_) lane_plan_ = std::make_unique<LanePlan>(outline.size, pattern, ring, symmetric);
  return *lane_plan_;
}

const FrontPlan& LeafShape::front_plan(List<LocalEntry> entries) {
  const std::lock_guard lock(mutex_);
  if (!front_plan_) front_plan_ = std::make_unique<FrontPlan>(outline.size, entries, ring.unknowns, leaves > 1);
  return *front_plan_;
}

std::size_t LeafShape::bytes() const {
  std::size_t total = pattern.bytes() + bytes_of(outline.traces, ring.unknowns, ring.first_trace, ring.place_of_trace);
  if (front_plan_) total += front_plan_->bytes();
  if (lane_plan_) total += lane_plan_->plan.bytes() + bytes_of(lane_plan_->sides[0], lane_plan_->sides[1]);
  return total;
}

void LeafShapes::find(const LeafEntries& entries, const Links& links, LinkKind kind, bool stored_zeros) {
  const int count = length(links);
  if (length(by_region_) == count && symmetric_ == entries.symmetric()) return;
  *this = {};
  std::vector<Outline> outlines(count);
  std::vector<int> most(count);
  const auto read = [&](int first, int end) {
    for (int region = first; region < end; ++region) {
      outlines[region] = outline_of(entries.unknowns(region), links[region]);
      most[region] = entries.most(region, links[region]);
    }
  };
  parallel_ranges(count, read, regions_per_range);
  std::map<Outline, std::vector<int>> alike;
  for (int region = 0; region < count; ++region) alike[std::move(outlines[region])].push_back(region);

  const PatternReader reader(entries, links, kind, stored_zeros);
  std::vector<LeafShape*> found(count);
  std::vector<const decltype(alike)::value_type*> groups;
  groups.reserve(alike.size());
  for (const auto& group : alike) groups.push_back(&group);
  std::vector<std::optional<SharedPattern>> patterns(groups.size());
  parallel_for(true, length(groups), [&](int i) {
    const auto& [outline, regions] = *groups[i];
    if (length(regions) >= fewest_of_a_shape && outline.size <= BitGraph::most_unknowns)
      patterns[i] = reader.sample(outline, regions);
  });
  for (int i = 0; i < length(groups); ++i) {
    const auto& [outline, regions] = *groups[i];
    LeafShape* const shared =
        patterns[i] ? &shapes_.emplace_back(outline, length(regions), std::move(*patterns[i])) : nullptr;
    for (const int region : regions) found[region] = shared ? shared : &shapes_.emplace_back(outline);
  }
  by_region_ = std::move(found);
  most_entries_ = std::move(most);
  symmetric_ = entries.symmetric();
}

std::size_t LeafShapes::bytes() const {
  std::size_t total = by_region_.capacity() * sizeof(void*) + bytes_of(most_entries_);
  for (const LeafShape& shape : shapes_) total += shape.bytes();
  return total;
}

}  // namespace fpm
