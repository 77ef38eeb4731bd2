#include "dense/minimum_degree.hpp"

#include <limits>

#include "dense/simd.hpp"

namespace fpm {

std::vector<BitGraph::Step> BitGraph::eliminate(const std::vector<int>& ring) {
  // The least key is that of the first unknown with the least degree.
  constexpr int never = std::numeric_limits<int>::max(), shift = 15;
  static_assert(most_unknowns < 1 << shift);
  const int words = bits_.rows;
  std::vector<int> keys(size());
  std::vector<std::uint64_t> open(words, ~std::uint64_t{0});
  std::vector<Step> steps(size() - ring.size());
  const auto clear = [](std::uint64_t* row, int b) { row[b / 64] &= ~(std::uint64_t{1} << b % 64); };
  with_simd(vector_bytes(), [&](auto) {
    for (int a = 0; a < size(); ++a) {
      clear(bits_.column(a), a);
      for (int word = 0; word < words; ++word) keys[a] += __builtin_popcountll(bits_(word, a));
      keys[a] = keys[a] << shift | a;
    }
    for (const int a : ring) {
      keys[a] = never;
      clear(open.data(), a);
    }
    for (Step& step : steps) {
      int least = never;
      for (const int key : keys) least = std::min(least, key);
      const int pivot = least & ((1 << shift) - 1);
      step = {pivot, 0, least >> shift};
      keys[pivot] = never;
      const std::uint64_t* __restrict from = bits_.column(pivot);
      for (int word = 0; word < words; ++word)
        for (std::uint64_t rest = from[word] & open[word]; rest != 0; rest &= rest - 1) {
          const int a = 64 * word + __builtin_ctzll(rest);
          std::uint64_t* __restrict row = bits_.column(a);
          int degree = -2;  // the union holds the pivot, and a itself
          for (int first = 0; first < words; first += 8)
#pragma GCC unroll 8
            for (int i = first; i < first + 8; ++i) degree += __builtin_popcountll(row[i] |= from[i]);
          clear(row, a);
          clear(row, pivot);
          keys[a] = degree << shift | a;
        }
    }
  });
  return in_postorder(std::move(steps));
}

// A postorder has the same fill, and keeps each subtree together.
std::vector<BitGraph::Step> BitGraph::in_postorder(std::vector<Step> steps) const {
  const int count = length(steps);
  std::vector<int> step_of(size(), count), weights(count + 1, 1), ends(count + 1, count), places(count + 1, count);
  for (int i = 0; i < count; ++i) step_of[steps[i].unknown] = i;
  for (int i = 0; i < count; ++i) {
    int parent = count;
    for_each_neighbour(steps[i].unknown, [&](int a) { parent = std::min(parent, step_of[a]); });
    steps[i].parent = parent;
    weights[parent] += weights[i];
  }
  std::vector<Step> ordered(count);
  for (int i = count - 1; i >= 0; --i) {
    const auto [unknown, parent, degree] = steps[i];
    places[i] = ends[i] = ends[parent] - 1;
    ends[parent] -= weights[i];
    ordered[places[i]] = {unknown, places[parent], degree};
  }
  return ordered;
}

}  // namespace fpm
