#include "partition/vertex_cover.hpp"

#include <numeric>
#include <utility>

namespace fpm {

// Koenig's theorem: with a largest matching, take the nodes of side 1 that alternating paths reach from unmatched nodes
// of side 0, and the nodes of side 0 that they do not reach. Those are the trees of the searches that fail to enlarge
// the matching, which no later search needs to enter.
std::array<std::vector<char>, 2> smallest_cover(std::array<int, 2> sizes,
                                                const std::vector<std::array<int, 2>>& edges) {
  std::vector<int> starts(sizes[0] + 1), mates[2] = {std::vector(sizes[0], -1), std::vector(sizes[1], -1)};
  for (const auto& edge : edges) ++starts[edge[0] + 1];
  std::partial_sum(starts.begin(), starts.end(), starts.begin());

  std::array cover{std::vector<char>(sizes[0], 1), std::vector<char>(sizes[1], 0)};
  std::vector<int> came_from(sizes[1]), queue, reached;
  for (int root = 0; root < sizes[0]; ++root) {
    queue.assign(1, root);
    reached.clear();
    int free = -1;
    for (std::size_t next = 0; next < queue.size() && free < 0; ++next)
      for (int k = starts[queue[next]]; k < starts[queue[next] + 1] && free < 0; ++k) {
        const int node = edges[k][1];
        if (std::exchange(cover[1][node], 1)) continue;
        reached.push_back(node);
        came_from[node] = queue[next];
        if (mates[1][node] < 0)
          free = node;
        else
          queue.push_back(mates[1][node]);
      }
    if (free < 0)
      for (const int node : queue) cover[0][node] = 0;
    else
      for (const int node : reached) cover[1][node] = 0;
    while (free >= 0) {
      mates[1][free] = came_from[free];
      free = std::exchange(mates[0][came_from[free]], free);
    }
  }
  return cover;
}

}  // namespace fpm
