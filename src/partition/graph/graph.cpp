#include "partition/graph/graph.hpp"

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
    const int rank = rank_in(rows.comm());
    const std::vector<std::uint64_t> imbalance = imbalances(rows);
    for (int local = 0; local < rows.own(); ++local)
      rows.for_each(local, [&](PetscInt column, Complex value) {
        const Entry mirror{column, rows.first() + local};
        const int owner = pattern.owner(column);
        if (is_nonzero(value) && (owner != rank || (imbalance[local] != 0 && is_zero(mirror))))
          parcels[owner].push_back(mirror);
      });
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
    reserve_large(graph.starts, rows.own() + 1);
    graph.edges = large_vector<int>(rows.stored(0, rows.own()) + mirrors.size());
    const CsrArrays inner = rows.inner();
    const bool all = !pattern.stored_zeros;
    int* next = graph.edges.data();
    auto mirror = mirrors.begin();
    for (int local = 0; local < rows.own(); ++local) {
      for (PetscInt k = inner.starts[local], end = inner.starts[local + 1]; k < end; ++k) {
        *next = static_cast<int>(inner.columns[k]);
        next += *next != local && (all || is_nonzero(inner.values[k]));
      }
      rows.for_each_outer(local, [&](PetscInt column, Complex value) {
        if (is_nonzero(value)) *next++ = result.ghosts.local(column);
      });
      for (; mirror != mirrors.end() && mirror->row == rows.first() + local; ++mirror)
        *next++ = result.ghosts.local(mirror->column);
      graph.starts.push_back(next - graph.edges.data());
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
