#include "solver/terminals.hpp"

#include <limits>
#include <tuple>

namespace fpm {
namespace {

using Entries = std::vector<SparseVectors::Entry>;

// The entries in the rank's local rows, scaled, and ordered by those rows.
Entries local_entries(const SparseVectors& vectors, const Regions& regions, const Scaling& scaling, bool transposed) {
  Entries entries;
  for (const auto& [row, vector, value] : vectors.entries)
    if (const int local = regions.find(row); local >= 0)
      entries.push_back({local, vector, transposed ? value * scaling.column(local) : value * scaling.row(local)});
  std::sort(entries.begin(), entries.end(), [](const auto& a, const auto& b) { return a.row < b.row; });
  return entries;
}

// Those in one region, with their positions there for rows, and ordered by vector.
Entries entries_in(const std::vector<Regions::Strip>& runs, const Entries& entries) {
  Entries found;
  int position = 0;
  for (const Regions::Strip& run : runs) {
    auto at = std::partition_point(entries.begin(), entries.end(), [&](const auto& e) { return e.row < run.first; });
    for (; at != entries.end() && at->row < run.first + run.length; ++at)
      found.push_back({position + at->row - run.first, at->vector, at->value});
    position += run.length;
  }
  std::sort(found.begin(), found.end(),
            [](const auto& a, const auto& b) { return std::tie(a.vector, a.row) < std::tie(b.vector, b.row); });
  return found;
}

}  // namespace

Terminals::Terminals(const SparseVectors& vectors, const Regions& regions, const Scaling& scaling, bool transposed) {
  MPI_Comm comm = regions.ghosts().comm();
  Entries entries;
  collectively(comm, [&] {
    entries = local_entries(vectors, regions, scaling, transposed);
    sizes.assign(vectors.count, std::numeric_limits<double>::min());
    for (const auto& entry : entries) sizes[entry.vector] = std::max(sizes[entry.vector], magnitude(entry.value));
  });
  reduce(comm, sizes.data(), sizes.size(), MPI_MAX);
  collectively(comm, [&] {
    for (int region = 0; region < regions.count(); ++region)
      for (const auto& [position, vector, value] : entries_in(regions.runs(region), entries)) {
        Terminal& terminal = by_region[region];
        if (terminal.vectors.empty() || terminal.vectors.back() != vector) {
          terminal.vectors.push_back(vector);
          terminal.parts.emplace_back();
        }
        terminal.parts.back().push_back({static_cast<int>(position), value / sizes[vector]});
      }
  });
}

int Terminals::depth() const {
  int most = 0;
  for (const auto& [region, terminal] : by_region) most = std::max(most, length(terminal.vectors));
  return most;
}

bool TerminalFields::has_part(int region, int column) const {
  const auto found = sources_.by_region.find(region);
  return found != sources_.by_region.end() && first_ + column < length(found->second.parts) &&
         (!receivers_ || receivers_->by_region.count(region) > 0);
}

template <class T>
void TerminalFields::read_as(int region, int column, View<T> values) const {
  std::fill_n(values.data, region < 0 ? values.rows : regions_.size(region), T{});
  if (has_part(region, column))
    for (const auto& [position, value] : sources_.by_region.at(region).parts[first_ + column])
      values(position, 0) += T(value);
}

template <class T>
void TerminalFields::add_as(int region, int column, View<T> values) {
  if (!has_part(region, column)) return;
  const Terminal& receivers = receivers_->by_region.at(region);
  const View<Complex> seen = seen_->at(region);
  for (int receiver = 0; receiver < seen.cols; ++receiver)
    for (const auto& [position, value] : receivers.parts[receiver])
      seen(first_ + column, receiver) += times<double>(value, values(position, 0));
}

bool TerminalFields::read(List<int> regions, int column, AnyView values) const {
  if (std::none_of(regions.begin(), regions.end(), [&](int region) { return has_part(region, column); })) return false;
  for (int i = 0; i < regions.count; ++i)
    std::visit([&](auto to) { read_as(regions[i], column, to.columns(i, 1)); }, values);
  return true;
}

void TerminalFields::add(List<int> regions, int column, AnyView values) {
  for (int i = 0; i < regions.count; ++i)
    std::visit([&](auto from) { add_as(regions[i], column, from.columns(i, 1)); }, values);
}

}  // namespace fpm
