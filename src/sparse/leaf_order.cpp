// An unknown follows each neighbour that reaches all that it reaches itself, and those that follow none lead. Only the
// leaders are ordered, by minimum fill. A follower goes just before its first leader, where it fills in nothing more.
#include "sparse/leaf_order.hpp"

#include <numeric>

#include "platform/simd.hpp"
#include "sparse/bit_graph.hpp"

namespace fpm {
namespace {

// A bit for each unknown that one reaches. Several unknowns share a bit, which now and then makes a false follower, and
// costs a little fill.
class alignas(32) Reach {
 public:
  static constexpr int bits = 256;

  FPM_INLINE void add(int unknown) {
    const unsigned bit = 0x9E3779B9U * unknown >> 24;
    words_[bit / 64] |= std::uint64_t{1} << bit % 64;
  }
  FPM_INLINE bool is_within(const Reach& other) const {
    std::uint64_t beyond = 0;
    for (int i = 0; i < bits / 64; ++i) beyond |= words_[i] & ~other.words_[i];
    return beyond == 0;
  }
  FPM_INLINE int size() const {
    int count = 0;
    for (const std::uint64_t word : words_) count += __builtin_popcountll(word);
    return count;
  }

 private:
  std::uint64_t words_[bits / 64] = {};
};

// Unknowns are ranked by the size of their reach. One can follow only one of a higher rank.
struct Following {
  std::vector<int> by_rank;
  Matrix<LocalEntry> pairs;  // a row follows a column
};

// The items in the order of their keys, and else as they came.
std::vector<int> sorted_by(const std::vector<int>& items, const std::vector<int>& keys, int largest_key) {
  std::vector<int> next(largest_key + 2), sorted(items.size());
  for (const int item : items) ++next[keys[item] + 1];
  std::partial_sum(next.begin(), next.end(), next.begin());
  for (const int item : items) sorted[next[keys[item]]++] = item;
  return sorted;
}

// No unknown of the interior follows one of the ring, nor the other way round.
Following following_of(int size, List<LocalEntry> entries, const std::vector<char>& on_ring) {
  Following found{std::vector<int>(size), {entries.count + 1, 1}};
  std::iota(found.by_rank.begin(), found.by_rank.end(), 0);
  std::vector<Reach> all_reaches(size);
  std::vector<int> all_ranks(size);
  with_simd(vector_bytes(), [&, reaches = all_reaches.data(), ranks = all_ranks.data(), ring = on_ring.data()](auto) {
    for (int unknown = 0; unknown < size; ++unknown) reaches[unknown].add(unknown);
    for (const auto [row, column] : entries) reaches[row].add(column), reaches[column].add(row);
    for (int unknown = 0; unknown < size; ++unknown) ranks[unknown] = reaches[unknown].size();
    found.by_rank = sorted_by(found.by_rank, all_ranks, Reach::bits);
    for (int rank = 0; rank < size; ++rank) ranks[found.by_rank[rank]] = rank;
    LocalEntry* next = found.pairs.data;
    for (const auto [row, column] : entries) {
      const int exchange = (row ^ column) & -static_cast<int>(ranks[row] > ranks[column]);  // with no branch
      const int low = row ^ exchange, high = column ^ exchange;
      *next = {low, high};
      next += static_cast<int>(reaches[low].is_within(reaches[high])) & static_cast<int>(ring[low] == ring[high]) &
              static_cast<int>(low != high);
    }
    found.pairs.rows = static_cast<int>(next - found.pairs.data);
  });
  return found;
}

// The step of each leader of the interior among those, and `size` for any other unknown.
std::vector<int> steps_of_leaders(int size, List<LocalEntry> entries, const std::vector<int>& ring,
                                  List<LocalEntry> pairs) {
  std::vector<int> numbers(size, 0), leaders, leaders_on_ring, steps(size, size);
  for (const LocalEntry pair : pairs) numbers[pair.row] = -1;
  for (int unknown = 0; unknown < size; ++unknown) {
    if (numbers[unknown] < 0) continue;
    numbers[unknown] = length(leaders);
    leaders.push_back(unknown);
  }
  for (const int unknown : ring)
    if (numbers[unknown] >= 0) leaders_on_ring.push_back(numbers[unknown]);

  const Matrix<LocalEntry> edges(entries.count + 1, 1);
  LocalEntry* end = edges.data;
  for (const auto [row, column] : entries) {
    const int a = numbers[row], b = numbers[column];
    *end = {a, b};
    end += (a | b) >= 0;
  }
  BitGraph graph(length(leaders));
  std::for_each(edges.data, end, [&](LocalEntry edge) { graph.connect(edge.row, edge.column); });
  int step = 0;
  for (const BitGraph::Step& taken : graph.eliminate(leaders_on_ring)) steps[leaders[taken.unknown]] = step++;
  return steps;
}

}  // namespace

std::vector<int> order_by_leaders(int size, List<LocalEntry> entries, const std::vector<int>& ring) {
  std::vector<char> on_ring(size);
  for (const int unknown : ring) on_ring[unknown] = 1;
  const Following following = following_of(size, entries, on_ring);
  const List<LocalEntry> pairs(following.pairs.data, following.pairs.rows);
  std::vector<int> steps = steps_of_leaders(size, entries, ring, pairs);
  for (const auto [follower, followed] : pairs) steps[follower] = std::min(steps[follower], steps[followed]);
  int next = 0;
  for (const int unknown : sorted_by(following.by_rank, steps, size))
    if (!on_ring[unknown]) steps[unknown] = next++;
  for (const int unknown : ring) steps[unknown] = next++;
  return steps;
}

std::vector<int> order_all(int size, List<LocalEntry> entries, const std::vector<int>& ring) {
  std::vector<int> steps = steps_of_leaders(size, entries, ring, {});
  for (int i = 0; i < length(ring); ++i) steps[ring[i]] = size - length(ring) + i;
  return steps;
}

}  // namespace fpm
