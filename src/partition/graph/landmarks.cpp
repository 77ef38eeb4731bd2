#include "partition/graph/landmarks.hpp"

#include <algorithm>
#include <limits>
#include <utility>

namespace fpm {

// Numbers the points in the order of a breadth-first search, which keeps later searches in cache, and copies their part
// of the graph. Returns where each piece starts, then the count.
std::vector<int> Landmarks::copy_by_pieces(Point* points, int count) {
  std::size_t edges = 0;
  for (int i = 0; i < count; ++i) {
    place_[points[i].node] = unreached;
    edges += graph_[points[i].node].size();
  }
  numbers_.reshape(count + 1, 3);
  queue_ = numbers_.column(0);
  hops_ = numbers_.column(1);
  nearest_ = numbers_.column(2);
  reserve_large(part_.starts, count + 1);
  part_.starts.resize(count + 1);
  if (part_.edges.size() < edges) part_.edges = large_vector<int>(edges);
  std::vector<int> pieces;
  std::size_t copied = 0;
  for (int seed = 0, next = 0, reached = 0; seed < count; ++seed) {
    if (place_[points[seed].node] != unreached) continue;
    pieces.push_back(reached);
    place_[queue_[reached] = points[seed].node] = reached;
    for (++reached; next < reached; part_.starts[++next] = copied)
      for (const int neighbour : graph_[queue_[next]]) {
        if (neighbour >= graph_.size() || place_[neighbour] == outside) continue;
        const int known = place_[neighbour], place = known == unreached ? reached : known;
        queue_[reached] = neighbour;
        reached += known == unreached;
        part_.edges[copied++] = place_[neighbour] = place;
      }
  }
  for (int i = 0; i < count; ++i) hops_[place_[points[i].node]] = points[i].weight;
  for (int i = 0; i < count; ++i) {
    points[i] = {{}, queue_[i], hops_[i]};
    place_[queue_[i]] = outside;
  }
  pieces.push_back(count);
  return pieces;
}

// Without a branch on whether a node is new, which no processor could predict.
void Landmarks::measure_from(int source, int first, int end) {
  constexpr int ahead = 8;
  int* const __restrict queue = queue_;
  bool* const __restrict is_new = is_new_.data;
  std::fill(is_new + first, is_new + end, true);
  is_new[queue[0] = source] = false;
  for (int next = 0, reached = 1, distance = 0; next < reached; ++distance)
    for (const int level_end = reached; next < level_end; ++next) {
      __builtin_prefetch(&part_.starts[queue[std::min(next + 2 * ahead, reached - 1)]]);
      __builtin_prefetch(part_[queue[std::min(next + ahead, reached - 1)]].begin());
      hops_[queue[next]] = distance;
      for (const int neighbour : part_[queue[next]]) {
        queue[reached] = neighbour;
        reached += std::exchange(is_new[neighbour], false);
      }
    }
}

// Each landmark is the node farthest from those before. Returns the offset of the next piece.
float Landmarks::locate_piece(Point* points, int first, int end, float offset) {
  std::fill(nearest_ + first, nearest_ + end, std::numeric_limits<int>::max());
  float next_offset = offset;
  for (int axis = 0, landmark = end - 1; axis < Point::axes; ++axis) {
    measure_from(landmark, first, end);
    for (int i = first; i < end; ++i) {
      points[i].at[axis] = static_cast<float>(hops_[i]) + (axis == 0 ? offset : 0);
      nearest_[i] = std::min(nearest_[i], hops_[i]);
    }
    landmark = static_cast<int>(std::max_element(nearest_ + first, nearest_ + end) - nearest_);
    if (axis == 0) next_offset = points[landmark].at[0] + 1;
  }
  // Whole hops would make ragged cuts.
  for (int i = first; i < end; ++i) {
    std::array<float, Point::axes> sum = points[i].at;
    for (const int j : part_[i])
      for (int axis = 0; axis < Point::axes; ++axis) sum[axis] += points[j].at[axis];
    const float share = 1.0F / static_cast<float>(part_[i].size() + 1);
    for (int axis = 0; axis < Point::axes; ++axis) points[i].at[axis] = sum[axis] * share;
  }
  return next_offset;
}

void Landmarks::locate(Point* points, int count, int small) {
  const std::vector<int> pieces = copy_by_pieces(points, count);
  is_new_.reshape(count, 1);
  const auto size = [&](int piece) { return pieces[piece + 1] - pieces[piece]; };
  int largest = 0;
  for (int piece = 1; piece + 1 < length(pieces); ++piece) largest = size(piece) > size(largest) ? piece : largest;
  const auto strewn = [&](int piece) { return size(piece) < std::min(small, size(largest) / 16); };

  float offset = 0;
  for (int piece = 0; piece + 1 < length(pieces); ++piece)
    if (!strewn(piece)) offset = locate_piece(points, pieces[piece], pieces[piece + 1], offset);
  for (int piece = 0; piece + 1 < length(pieces); ++piece)
    for (int i = pieces[piece]; i < pieces[piece + 1] && strewn(piece); ++i)
      points[i].at = points[pieces[largest] + scrambled(piece) % size(largest)].at;
}

}  // namespace fpm
