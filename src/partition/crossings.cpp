#include "partition/crossings.hpp"

#include <numeric>
#include <tuple>

#include "platform/threads.hpp"
#include "support/delivery.hpp"

namespace fpm {
namespace {

// Collective. The leaf of each own row and each ghost.
std::vector<int> leaves_by_row(const SparseRows& rows, const Pattern& pattern, const Partition& partition,
                               const Ghosts& ghosts) {
  struct Claim {
    Span span;
    int leaf;
  };
  const std::vector<Claim> claims = deliver<Claim>(rows.comm(), [&](auto& parcels) {
    for (int i = 0; i < length(partition.leaves); ++i)
      for (const auto [first, count] : partition.rows[i])
        for (PetscInt row = first, end = first; row < first + count; row = end) {
          const int owner = pattern.owner(row);
          end = std::min(first + count, pattern.first_rows[owner + 1]);
          parcels[owner].push_back({{row, static_cast<int>(end - row)}, partition.leaves[i]});
        }
  });
  std::vector<int> leaves;
  collectively(rows.comm(), [&] { leaves = large_vector<int>(ghosts.own() + ghosts.count()); });
  for (const auto& [span, leaf] : claims) std::fill_n(leaves.begin() + (span.first - rows.first()), span.length, leaf);
  ghosts.update(leaves);
  return leaves;
}

// Those of some own rows. If the pattern is symmetric, one direction will do.
std::vector<Crossing> crossings_in(const SparseRows& rows, const Pattern& pattern, const Ghosts& ghosts,
                                   const int* leaf_of, int first, int end) {
  std::vector<Crossing> found;
  const auto add = [&](PetscInt row, PetscInt column, int leaf, int other) {
    found.push_back(leaf < other ? Crossing{{leaf, other}, {row, column}} : Crossing{{other, leaf}, {column, row}});
  };
  const auto crosses = [both = !pattern.symmetric](int leaf, int other) {
    return other > leaf || (both && other < leaf);
  };
  const CsrArrays inner = rows.inner();
  for (int local = first; local < end; ++local) {
    const int leaf = leaf_of[local];
    const PetscInt row = rows.first() + local;
    for (PetscInt k = inner.starts[local], stop = inner.starts[local + 1]; k < stop; ++k)
      if (const int other = leaf_of[inner.columns[k]]; crosses(leaf, other) && pattern.is_edge(inner.values[k]))
        add(row, rows.first() + inner.columns[k], leaf, other);
    rows.for_each_outer(local, [&](PetscInt column, Complex value) {
      if (const int other = leaf_of[ghosts.local(column)]; crosses(leaf, other) && pattern.is_edge(value))
        add(row, column, leaf, other);
    });
  }
  return found;
}

auto key(const Crossing& c) { return std::tie(c.leaves[0], c.leaves[1], c.rows[0], c.rows[1]); }

// By counting, one leaf after the other. That keeps the rows in order, if they came in order.
void sort(std::vector<Crossing>& crossings, int leaves) {
  std::vector<Crossing> sorted = large_vector<Crossing>(crossings.size());
  for (const int side : {1, 0}) {
    std::vector<std::size_t> next(leaves + 1);
    for (const Crossing& crossing : crossings) ++next[crossing.leaves[side] + 1];
    std::partial_sum(next.begin(), next.end(), next.begin());
    for (const Crossing& crossing : crossings) sorted[next[crossing.leaves[side]]++] = crossing;
    crossings.swap(sorted);
  }
  const auto before = [](const Crossing& a, const Crossing& b) { return key(a) < key(b); };
  for (auto first = crossings.begin(), end = first; first != crossings.end(); first = end) {
    end = end_of_link(first, crossings.end());
    if (!std::is_sorted(first, end, before)) std::sort(first, end, before);
  }
}

}  // namespace

std::vector<Crossing> crossings_of(const SparseRows& rows, const Pattern& pattern, const Partition& partition) {
  std::vector<PetscInt> foreign;
  collectively(rows.comm(), [&] { foreign = rows.foreign_columns(); });
  const Ghosts ghosts(rows, std::move(foreign));
  const std::vector<int> leaves = leaves_by_row(rows, pattern, partition, ghosts);
  std::vector<Crossing> crossings = deliver<Crossing>(rows.comm(), [&](auto& parcels) {
    const auto find = [&](int first, int end) {
      return crossings_in(rows, pattern, ghosts, leaves.data(), first, end);
    };
    const std::vector<std::vector<Crossing>> found = results_of_ranges(rows.own(), find);
    std::size_t count = 0;
    for (const std::vector<Crossing>& some : found) count += some.size();
    reserve_large(parcels[rank_in(rows.comm())], count);
    for (const std::vector<Crossing>& some : found)
      for (const Crossing& crossing : some) {
        const int first = partition.owner(crossing.leaves[0]), second = partition.owner(crossing.leaves[1]);
        parcels[first].push_back(crossing);
        if (second != first && crossing.leaves[1] != partition.border) parcels[second].push_back(crossing);
      }
  });
  collectively(rows.comm(), [&] {
    sort(crossings, partition.hierarchy.blocks(0));
    const auto same = [](const Crossing& a, const Crossing& b) { return key(a) == key(b); };
    crossings.erase(std::unique(crossings.begin(), crossings.end(), same), crossings.end());
  });
  return crossings;
}

}  // namespace fpm
