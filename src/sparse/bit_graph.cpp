#include "sparse/bit_graph.hpp"

#include <algorithm>
#include <limits>

#include "platform/simd.hpp"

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

// The interior unknowns that each pivot reached. The first of them to be eliminated is its parent.
struct Reaches {
  std::vector<int> unknowns, ends;  // by step
};

// A postorder has the same fill, and keeps each subtree together.
std::vector<BitGraph::Step> in_postorder(std::vector<BitGraph::Step> steps, const Reaches& reaches, int size) {
  const int count = length(steps);
  std::vector<int> step_of(size), weights(count + 1, 1), ends(count + 1, count), places(count + 1, count);
  for (int i = 0; i < count; ++i) step_of[steps[i].unknown] = i;
  for (int i = 0, k = 0; i < count; ++i) {
    int parent = steps[i].parent > 0 ? steps[i].parent : count;
    for (; k < reaches.ends[i]; ++k) {
      const int step = step_of[reaches.unknowns[k]];
      parent = std::min(parent, step > i ? step : count);
    }
    steps[i].parent = parent;
    weights[parent] += weights[i];
  }
  std::vector<BitGraph::Step> ordered(count);
  for (int i = count - 1; i >= 0; --i) {
    const auto [unknown, parent, degree] = steps[i];
    places[i] = ends[i] = ends[parent] - 1;
    ends[parent] -= weights[i];
    ordered[places[i]] = {unknown, places[parent], degree};
  }
  return ordered;
}

// The least key is that of the next pivot. Its leading bits are those of the pivot's fill as a float, and the others
// its number. The fill counts the pairs of neighbours, but for those that the last elimination has connected.
constexpr int number_bits = 15, number_mask = (1 << number_bits) - 1, no_key = std::numeric_limits<int>::max();
static_assert(BitGraph::most_unknowns <= 1 << number_bits);

FPM_INLINE int key_of(int unknown, int degree, int connected) {
  const auto fill = static_cast<float>(degree * (degree - 1) - connected * (connected - 1));
  int bits = 0;
  std::memcpy(&bits, &fill, sizeof bits);
  return (bits & ~number_mask) | unknown;
}

// Of equal fills it takes the first from `start` on, and so sweeps a grid evenly.
FPM_INLINE int next_pivot(const std::vector<int>& keys, int start) {
  int least = no_key;
  for (const int key : keys) least = std::min(least, (key & ~number_mask) | ((key - start) & number_mask));
  return ((least & number_mask) + start) & number_mask;
}

}  // namespace

// A row holds its own bit, and may hold eliminated ones.
std::vector<BitGraph::Step> BitGraph::eliminate(const std::vector<int>& ring) {
  const View<std::uint64_t> bits = bits_;
  const int words = bits.rows, interior_size = size() - length(ring);
  std::vector<int> degrees(size()), keys((size() + 31) / 32 * 32, no_key), neighbours(size()), filled(words + 1);
  std::vector<std::uint64_t> left(words, ~std::uint64_t{0}), interior = left;
  std::vector<Step> steps(interior_size);
  Reaches reaches{{}, std::vector<int>(interior_size)};
  reaches.unknowns.reserve(std::size_t{8} * size());
  for (const int a : ring) clear(interior.data(), a);
  with_simd(vector_bytes(), [&, bits, words](auto) {
    for (int a = 0; a < bits.cols; ++a) {
      connect(a, a);
      int degree = -1;
      for (int word = 0; word < words; ++word) degree += __builtin_popcountll(bits(word, a));
      degrees[a] = degree;
      if (interior[a / 64] >> a % 64 & 1) keys[a] = key_of(a, degree, 0);
    }
    for (int taken = 0, pivot = 0; taken < interior_size;) {
      pivot = next_pivot(keys, pivot);
      const int degree = degrees[pivot];
      clear(left.data(), pivot);
      std::uint64_t* const reached = bits.column(pivot);
      int count = 0, used = 0;
      for (int word = 0; word < words; ++word) {
        const std::uint64_t part = reached[word] &= left[word];
        filled[used] = word;
        used += part != 0;
      }
      for (int i = 0; i < used; ++i)
        for (std::uint64_t rest = reached[filled[i]] & interior[filled[i]]; rest != 0; rest &= rest - 1)
          neighbours[count++] = 64 * filled[i] + __builtin_ctzll(rest);
      for (int i = 0; i < count; ++i)
        degrees[neighbours[i]] += unite(bits.column(neighbours[i]), reached, filled.data(), used) - 1;

      // A neighbour that reaches nothing but the others follows at once, and fills nothing in.
      int followers = 0, last = pivot;
      for (int i = 0; i < count; ++i) {
        if (degrees[neighbours[i]] != degree - 1) continue;
        reaches.ends[taken] = length(reaches.unknowns);
        steps[taken] = {std::exchange(last, neighbours[i]), taken + 1, degree - followers++};
        ++taken;
        clear(left.data(), last);
        for (int word = 0; word < words; ++word) bits(word, last) &= left[word];
      }
      for (int i = 0; i < count; ++i)
        keys[neighbours[i]] = key_of(neighbours[i], degrees[neighbours[i]] -= followers, degree - followers - 1);
      reaches.unknowns.insert(reaches.unknowns.end(), neighbours.begin(), neighbours.begin() + count);
      reaches.ends[taken] = length(reaches.unknowns);
      steps[taken++] = {last, 0, degree - followers};
      for (int i = taken - followers - 1; i < taken; ++i) keys[steps[i].unknown] = no_key;
    }
  });
  return in_postorder(std::move(steps), reaches, size());
}

}  // namespace fpm
