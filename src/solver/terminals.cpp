#include "solver/terminals.hpp"

#include <limits>
#include <tuple>

#include "support/delivery.hpp"

namespace fpm {
namespace {

using Entries = std::vector<SparseVectors::Entry>;

bool by_row(const SparseVectors::Entry& a, const SparseVectors::Entry& b) { return a.row < b.row; }

// Collective. The entries in the rank's own rows and ghosts.
Entries with_ghosts(const SparseVectors& vectors, const Ghosts& ghosts) {
  struct Request {
    PetscInt row;
    int rank;
  };
  MPI_Comm comm = ghosts.comm();
  std::vector<PetscInt> first_rows;
  Entries own;
  collectively(comm, [&] {
    first_rows = {ghosts.first()};
    own = vectors.entries;
    std::stable_sort(own.begin(), own.end(), by_row);
  });
  first_rows = joined(comm, first_rows);
  const std::vector<Request> requests = deliver<Request>(comm, [&, rank = rank_in(comm)](auto& parcels) {
    for (const PetscInt row : ghosts.rows())
      parcels[std::upper_bound(first_rows.begin(), first_rows.end(), row) - first_rows.begin() - 1].push_back(
          {row, rank});
  });
  return deliver<SparseVectors::Entry>(comm, [&](auto& parcels) {
    for (const auto& [row, rank] : requests) {
      const auto [first, end] = std::equal_range(own.begin(), own.end(), SparseVectors::Entry{row, 0, 0}, by_row);
      parcels[rank].insert(parcels[rank].end(), first, end);
    }
    parcels[rank_in(comm)] = std::move(own);
  });
}

// Scales the entries, gives them their local rows, and orders them by those.
void make_local(Entries& entries, const Ghosts& ghosts, const Scaling& scaling, bool transposed) {
  for (auto& [row, vector, value] : entries) {
    const int local = ghosts.local(row);
    row = local;
    value = transposed ? value * scaling.column(local) : value * scaling.row(local);
  }
  std::stable_sort(entries.begin(), entries.end(), by_row);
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
  Entries entries = with_ghosts(vectors, regions.ghosts());
  collectively(comm, [&] {
    make_local(entries, regions.ghosts(), scaling, transposed);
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
