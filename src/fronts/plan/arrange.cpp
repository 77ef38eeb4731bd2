#include <cmath>
#include <numeric>

#include "fronts/plan/dissection.hpp"
#include "platform/threads.hpp"

namespace fpm {
namespace {

constexpr int fewest_unknowns_for_threads = 500;

// The work is least if tiles grow with the root of the front.
int longest_tile(int unknowns) { return static_cast<int>(std::clamp(2.4 * std::sqrt(unknowns), 112.0, 384.0)); }

// Appends the ends of the tiles from `first` to `end`. It cuts where keys differ most, though not near either end.
void cut_tiles(const std::vector<Key>& keys, int first, int end, int longest, std::vector<int>& cuts) {
  if (end - first <= longest) return cuts.push_back(end);
  const auto merit = [&](int cut) {
    const Key differing = keys[cut - 1] ^ keys[cut];
    return std::pair(std::min(differing == 0 ? -1 : 63 - __builtin_clzll(differing), path_bits),
                     -std::abs(2 * cut - first - end));
  };
  const int margin = std::max(longest / 4, (end - first) / 16);
  int best = first + margin;
  for (int cut = best + 1; cut <= end - margin; ++cut) best = merit(cut) > merit(best) ? cut : best;
  cut_tiles(keys, first, best, longest, cuts);
  cut_tiles(keys, best, end, longest, cuts);
}

// Each row of tiles in turn, from the costliest on, goes to the rank that has least so far.
void deal_rows(Front& front, std::vector<double>& loads) {
  front.owners.resize(front.tiles());
  std::vector<std::pair<double, int>> costs;
  for (int tile = 0; tile < front.tiles(); ++tile) {
    const double end = front.cuts[tile + 1], depth = std::min<double>(end, front.pivots());
    costs.emplace_back((end - front.cuts[tile]) * depth * (end - depth / 2), tile);
  }
  std::sort(costs.rbegin(), costs.rend());
  for (const auto& [cost, tile] : costs) {
    const auto least = std::min_element(loads.begin(), loads.end());
    *least += cost;
    front.owners[tile] = static_cast<int>(least - loads.begin());
  }
}

// Puts a boundary in the order of the parent's unknowns. Returns where each of its unknowns has gone.
std::vector<int> sort_boundary(Front& front, int unknowns_of_parent) {
  std::vector<int> former(unknowns_of_parent, -1), moved(front.boundary());
  for (int i = 0; i < front.boundary(); ++i) former[front.places[i]] = i;
  for (int place = 0, i = 0; place < unknowns_of_parent; ++place)
    if (former[place] >= 0) front.places[moved[former[place]] = i++] = place;
  return moved;
}

// `outer` has the keys of the parent's unknowns. Without a team the front belongs to other ranks.
void arrange_below(Front& front, const std::vector<Key>& outer, const Team* team, std::vector<double> loads) {
  const std::vector<int> moved = sort_boundary(front, length(outer));
  std::vector<Key> keys = std::exchange(front.keys, {});
  const int pivots = front.pivots(), size = pivots + front.boundary();
  keys.reserve(size);
  for (const int place : front.places) keys.push_back(outer[place]);
  front.cuts = {0};
  cut_tiles(keys, 0, pivots, longest_tile(pivots + front.boundary()), front.cuts);
  front.pivot_tiles = front.tiles();
  // The other half of a team must find the same tiles, without knowing the pivots.
  if (size > pivots) cut_tiles(keys, pivots, size, longest_tile(front.boundary() * 3 / 2), front.cuts);
  if (!team) return;
  front.number = 0;
  if (!team->alone()) deal_rows(front, loads);

  for (Front& child : front.children)
    for (int& place : child.places) place = place < pivots ? place : pivots + moved[place - pivots];
  parallel_for(size >= fewest_unknowns_for_threads, length(front.children), [&](int child) {
    const Team* below = team_below(front, *team, child);
    const int first = below == team || team->side() == 0 ? 0 : team->middle();
    arrange_below(front.children[child], keys, below,
                  {loads.begin() + first, loads.begin() + first + (below ? below->size() : 0)});
  });
}

void number_from(Front& front, int& next) {
  if (!front.is_here()) return;
  front.first = next;
  const double pivots = front.pivots(), boundary = front.boundary();
  front.flops = pivots * (pivots * pivots / 3 + pivots * boundary + boundary * boundary);
  for (Front& child : front.children) {
    number_from(child, next);
    front.flops += child.flops;
  }
  front.number = next++;
}

}  // namespace

void arrange(Front& root, const Team& team) {
  arrange_below(root, {}, &team, std::vector<double>(team.size()));
  int next = 0;
  number_from(root, next);
}

}  // namespace fpm
