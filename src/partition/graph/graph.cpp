#include "partition/graph/graph.hpp"

#include "platform/threads.hpp"
#include "support/delivery.hpp"

namespace fpm {
namespace {

struct Entry {
  PetscInt row, column;
};

// For each own row, a digest of its own columns less one of the own rows that reach it. Zero if they are the same.
std::vector<std::uint64_t> imbalances(const SparseRows& rows) {
  std::vector<std::uint64_t> sums = large_vector<std::uint64_t>(rows.own());
  const auto& inner = rows.inner();
  for (int row = 0; row < rows.own(); ++row) {
    const std::uint64_t key = scrambled(row + 1);
    std::uint64_t sum = 0;
    for (PetscInt k = inner.starts[row]; k < inner.starts[row + 1]; ++k) {
      if (!is_nonzero(inner.values[k])) continue;
      sum += scrambled(inner.columns[k] + 1);
      sums[inner.columns[k]] -= key;
    }
    sums[row] += sum;
  }
  return sums;
}

// The zero entries in own rows whose mirrors are not zero, by row.
std::vector<Entry> missing_mirrors(const SparseRows& rows, const Pattern& pattern) {
  if (pattern.symmetric) return {};
  const auto is_zero = [&](Entry entry) {
    return !is_nonzero(rows.entry(static_cast<int>(entry.row - rows.first()), entry.column));
  };
  std::vector<Entry> mirrors = deliver<Entry>(rows.comm(), [&](auto& parcels) {
    const std::vector<std::uint64_t> imbalance = imbalances(rows);
    const CsrArrays inner = rows.inner();
    const auto suspects = [&](int first, int end) {
      std::vector<Entry> found;
      for (int local = first; local < end; ++local) {
        const PetscInt row = rows.first() + local;
        for (PetscInt k = inner.starts[local]; imbalance[local] != 0 && k < inner.starts[local + 1]; ++k)
          if (const Entry mirror{rows.first() + inner.columns[k], row}; is_nonzero(inner.values[k]) && is_zero(mirror))
            found.push_back(mirror);
        rows.for_each_outer(local, [&](PetscInt column, Complex value) {
          if (is_nonzero(value)) found.push_back({column, row});
        });
      }
      return found;
    };
    for (const std::vector<Entry>& found : results_of_ranges(rows.own(), suspects))
      for (const Entry& mirror : found) parcels[pattern.owner(mirror.row)].push_back(mirror);
  });
  mirrors.erase(std::remove_if(mirrors.begin(), mirrors.end(), [&](Entry entry) { return !is_zero(entry); }),
                mirrors.end());
  std::sort(mirrors.begin(), mirrors.end(),
            [](Entry a, Entry b) { return std::pair(a.row, a.column) < std::pair(b.row, b.column); });
  return mirrors;
}

}  // namespace

MatrixGraph graph_of(const SparseRows& rows, const Pattern& pattern) {
  const std::vector<Entry> mirrors = missing_mirrors(rows, pattern);
  std::vector<PetscInt> foreign;
  collectively(rows.comm(), [&] {
    foreign = rows.foreign_columns();
    for (const Entry& mirror : mirrors)
      if (mirror.column < rows.first() || mirror.column >= rows.first() + rows.own()) foreign.push_back(mirror.column);
    std::sort(foreign.begin(), foreign.end());
    foreign.erase(std::unique(foreign.begin(), foreign.end()), foreign.end());
  });
  MatrixGraph result{Ghosts(rows, std::move(foreign)), {}};
  collectively(rows.comm(), [&] {
    Graph& graph = result.graph;
    const CsrArrays inner = rows.inner();
    const bool all = pattern.all_are_edges;
    const auto first_mirror = [&](int local) {
      return std::partition_point(mirrors.begin(), mirrors.end(),
                                  [&](Entry mirror) { return mirror.row < rows.first() + local; });
    };
    // Each range of rows starts where it would if all stored entries were edges. Then the gaps are closed.
    const auto room_before = [&](int local) -> std::size_t {
      return rows.stored(0, local) + (first_mirror(local) - mirrors.begin());
    };
    graph.starts = large_vector<std::size_t>(rows.own() + 1);
    graph.edges = large_vector<int>(room_before(rows.own()));
    const int share = rows.own() / worker_count + 1;
    const auto fill_in = [&](int first, int end) {
      int* next = graph.edges.data() + room_before(first);
      auto mirror = first_mirror(first);
      for (int local = first; local < end; ++local) {
        for (PetscInt k = inner.starts[local], stop = inner.starts[local + 1]; k < stop; ++k) {
          *next = static_cast<int>(inner.columns[k]);
          next += *next != local && (all || is_nonzero(inner.values[k]));
        }
        rows.for_each_outer(local, [&](PetscInt column, Complex value) {
          if (pattern.is_edge(value)) *next++ = result.ghosts.local(column);
        });
        for (; mirror != mirrors.end() && mirror->row == rows.first() + local; ++mirror)
          *next++ = result.ghosts.local(mirror->column);
        graph.starts[local + 1] = next - graph.edges.data();
      }
    };
    parallel_ranges(rows.own(), fill_in, share);
    for (int first = share; first < rows.own(); first += share) {
      const int end = std::min(first + share, rows.own());
      const std::size_t from = room_before(first), gap = from - graph.starts[first];
      std::memmove(graph.edges.data() + from - gap, graph.edges.data() + from,
                   (graph.starts[end] - from) * sizeof(int));
      for (int local = first; local < end; ++local) graph.starts[local + 1] -= gap;
    }
    graph.edges.resize(graph.starts.back());
  });
  return result;
}

Graph graph_of(int size, std::vector<std::array<int, 2>> edges) {
  std::sort(edges.begin(), edges.end());
  edges.erase(std::unique(edges.begin(), edges.end()), edges.end());
  Graph graph;
  auto edge = edges.begin();
  for (int node = 0; node < size; ++node) {
    for (; edge != edges.end() && (*edge)[0] == node; ++edge) graph.edges.push_back((*edge)[1]);
    graph.end_node();
  }
  return graph;
}

}  // namespace fpm
