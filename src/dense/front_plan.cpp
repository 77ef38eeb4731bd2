#include "dense/front_plan.hpp"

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
  for (int i = 0, first = 0; i <= count; ++i) {
    if (front_of[i] != i) continue;
    fronts.push_back({static_cast<std::uint16_t>(pivots[i]), static_cast<std::uint16_t>(children[i])});
    next[i] = std::exchange(first, first + pivots[i]);
  }
  fronts.shrink_to_fit();
  order.resize(graph.size());
  for (int i = 0; i < count; ++i) order[next[front_of[i]]++] = steps[i].unknown;
  std::copy(ring.begin(), ring.end(), order.begin() + count);
}

}  // namespace fpm
