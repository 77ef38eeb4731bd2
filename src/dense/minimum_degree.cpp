#include "dense/minimum_degree.hpp"

#include <algorithm>

#include "dense/simd.hpp"

namespace fpm {
namespace {

void clear(std::uint64_t* row, int b) { row[b / 64] &= ~(std::uint64_t{1} << b % 64); }

// row |= other on the listed words. Returns how many bits are new.
FPM_INLINE int unite(std::uint64_t* __restrict row, const std::uint64_t* __restrict other, const int* words,
                     int count) {
  int added = 0;
  for (int i = 0; i < count; ++i) {
    added += __builtin_popcountll(other[words[i]] & ~row[words[i]]);
    row[words[i]] |= other[words[i]];
  }
  return added;
}

}  // namespace

// Each sweep takes all unknowns of the least degree, in order. A row holds its own bit, and may hold eliminated ones.
std::vector<BitGraph::Step> BitGraph::eliminate(const std::vector<int>& ring) {
  constexpr int gone = 2 * most_unknowns;
  const int words = bits_.rows;
  std::vector<int> degrees(size()), waiting, neighbours(size()), filled(words + 1);
  std::vector<std::uint64_t> left(words, ~std::uint64_t{0}), interior = left;
  std::vector<Step> steps;
  steps.reserve(size() - ring.size());
  for (const int a : ring) clear(interior.data(), a);
  with_simd(vector_bytes(), [&](auto) {
    for (int a = 0; a < size(); ++a) {
      connect(a, a);
      for (int word = 0; word < words; ++word) degrees[a] += __builtin_popcountll(bits_(word, a));
      --degrees[a];
      if (interior[a / 64] >> a % 64 & 1) waiting.push_back(a);
    }
    const auto take = [&](int a, int degree) FPM_INLINE_LAMBDA {
      steps.push_back({a, 0, degree});
      degrees[a] = gone;
      clear(left.data(), a);
      for (int word = 0; word < words; ++word) bits_(word, a) &= left[word];
    };
    while (!waiting.empty()) {
      int least = gone;
      for (const int a : waiting) least = std::min(least, degrees[a]);
      for (const int pivot : waiting) {
        const int degree = degrees[pivot];
        if (degree > least) continue;
        take(pivot, degree);
        const std::uint64_t* const reached = bits_.column(pivot);
        int count = 0, used = 0;
        for (int word = 0; word < words; ++word) {
          filled[used] = word;
          used += reached[word] != 0;
        }
        for (int i = 0; i < used; ++i)
          for (std::uint64_t rest = reached[filled[i]] & interior[filled[i]]; rest != 0; rest &= rest - 1)
            neighbours[count++] = 64 * filled[i] + __builtin_ctzll(rest);
        for (int i = 0; i < count; ++i)
          degrees[neighbours[i]] += unite(bits_.column(neighbours[i]), reached, filled.data(), used) - 1;
        // A neighbour that reaches nothing but the others follows at once, and fills nothing in.
        int followers = 0;
        for (int i = 0; i < count; ++i)
          if (degrees[neighbours[i]] == degree - 1) take(neighbours[i], degree - ++followers);
        for (int i = 0; i < count && followers > 0; ++i) degrees[neighbours[i]] -= followers;
      }
      waiting.erase(std::remove_if(waiting.begin(), waiting.end(), [&](int a) { return degrees[a] > most_unknowns; }),
                    waiting.end());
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
    if (i + 1 < count && connects(steps[i].unknown, steps[i + 1].unknown))
      parent = i + 1;
    else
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
