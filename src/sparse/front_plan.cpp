#include "sparse/front_plan.hpp"

namespace fpm {
namespace {

constexpr int widest_front = 24;
constexpr int front_cost = 16;

// Joining a child to its parent stores more zeros, and saves the handling of a front and of its update.
bool worth_joining(int child_pivots, int child_border, int pivots, int border) {
  const int zeros = child_pivots * (2 * pivots + border - child_border);
  return child_pivots + pivots <= widest_front && zeros <= front_cost + child_border + child_border * child_border / 32;
}

}  // namespace

FrontPlan::FrontPlan(BitGraph graph, const std::vector<int>& ring) {
  const std::vector<BitGraph::Step> steps = graph.eliminate(ring);
  const int count = length(steps);

  // A front is named by its last step, and the ring by `count`.
  std::vector<int> pivots(count + 1, 1), front_of(count + 1, count);
  for (int i = 0; i < count; ++i) {
    const int parent = steps[i].parent;
    const bool joins =
        parent < count && worth_joining(pivots[i], steps[i].degree, pivots[parent], steps[parent].degree);
    front_of[i] = joins ? parent : i;
    if (joins) pivots[parent] += pivots[i];
  }
  pivots[count] = length(ring);
  std::vector<int> children(count + 1), next(count + 1);
  for (int i = count - 1; i >= 0; --i) {
    if (front_of[i] == i) ++children[front_of[steps[i].parent]];
    front_of[i] = front_of[front_of[i]];
  }
  int entries = 0;
  for (int i = 0, first = 0; i <= count; ++i) {
    if (front_of[i] != i) continue;
    const int border = i < count ? steps[i].degree : 0;
    fronts.push_back({std::uint16_t(pivots[i]), std::uint16_t(border), std::uint16_t(children[i])});
    next[i] = std::exchange(first, first + pivots[i]);
    entries += border;
  }
  fronts.shrink_to_fit();
  positions.resize(graph.size());
  for (int i = 0; i < count; ++i) positions[steps[i].unknown] = next[front_of[i]]++;
  for (int i = 0; i < length(ring); ++i) positions[ring[i]] = count + i;

  // A row of bits sorts them.
  others.resize(entries);
  std::vector<std::uint64_t> marks(graph.size() / 64 + 1);
  std::uint16_t* other = others.data();
  for (int i = 0; i < count; ++i) {
    if (front_of[i] != i) continue;
    graph.for_each_neighbour(steps[i].unknown,
                             [&](int a) { marks[positions[a] / 64] |= std::uint64_t{1} << positions[a] % 64; });
    for (int word = next[i] / 64; word < length(marks); ++word)
      for (std::uint64_t rest = std::exchange(marks[word], 0); rest != 0; rest &= rest - 1)
        *other++ = 64 * word + __builtin_ctzll(rest);
  }
}

}  // namespace fpm
