#include "partition/graph/leaders.hpp"

#include <algorithm>
#include <numeric>

#include "platform/threads.hpp"

namespace fpm {
namespace {

// A graph is worth shrinking if at least so many of its nodes follow.
constexpr double worthwhile = 0.3;
constexpr int samples = 128;

// Inside an edge element, more than this share of the neighbours lead. On the side of a quadratic one, half do.
constexpr double most_neighbours = 0.6;

bool follows_any(const Graph& graph, int node) {
  return std::any_of(graph[node].begin(), graph[node].end(), [&](int leader) {
    if (leader >= graph.size() || std::pair(graph[leader].size(), -leader) < std::pair(graph[node].size(), -node))
      return false;
    return std::all_of(graph[node].begin(), graph[node].end(), [&, reached = graph[leader]](int a) {
      return a == leader || std::find(reached.begin(), reached.end(), a) != reached.end();
    });
  });
}

// The nodes of the points by falling degree, and else in order.
std::vector<int> by_degree(const Graph& graph, const std::vector<Point>& points) {
  int most = 0;
  for (const Point& point : points) most = std::max(most, graph[point.node].size());
  std::vector<int> next(most + 2), nodes = large_vector<int>(points.size());
  for (const Point& point : points) ++next[most - graph[point.node].size() + 1];
  std::partial_sum(next.begin(), next.end(), next.begin());
  for (const Point& point : points) nodes[next[most - graph[point.node].size()]++] = point.node;
  return nodes;
}

// By node: the one that it follows, which may be itself, or -1 if it is not among the points.
// Foreign nodes all pass for one, which comes last.
std::vector<int> leaders_of(const Graph& graph, const std::vector<Point>& points) {
  constexpr int undecided = -2;
  const int size = graph.size();
  std::vector<int> leaders = large_vector(size + 1, -1), reached_by = large_vector(size + 1, -1), open;
  for (const Point& point : points) leaders[point.node] = undecided;
  for (const int leader : by_degree(graph, points)) {
    if (leaders[leader] != undecided) continue;
    leaders[leader] = reached_by[leader] = leader;
    if (length(open) < graph[leader].size()) open.resize(graph[leader].size());
    int count = 0;
    for (const int node : graph[leader]) {
      reached_by[std::min(node, size)] = leader;
      open[count] = node;
      count += leaders[std::min(node, size)] == undecided;
    }
    const auto strange = [&](int node) { return reached_by[std::min(node, size)] ^ leader; };
    for (int i = 0; i < count; ++i) {
      const Graph::Neighbours reached = graph[open[i]];
      int strangers = strange(reached.first[0]) | strange(reached.last[-1]);
      if (strangers != 0) continue;
      for (const int node : reached) strangers |= strange(node);
      if (strangers == 0) leaders[open[i]] = leader;
    }
  }
  return leaders;
}

}  // namespace

std::optional<Leaders> Leaders::find(const Graph& whole, const std::vector<Point>& points, int fewest) {
  if (points.empty()) return std::nullopt;
  int following = 0;
  for (int i = 0; i < samples; ++i) following += follows_any(whole, points[scrambled(i + 1) % points.size()].node);
  if (following < worthwhile * samples) return std::nullopt;
  const std::vector<int> leaders = leaders_of(whole, points);

  Leaders result;
  int count = 0;
  result.numbers_ = large_vector(whole.size(), absent);
  for (const Point& point : points)
    result.numbers_[point.node] = leaders[point.node] == point.node ? count++ : follower;
  if (count < fewest) return std::nullopt;

  reserve_large(result.points, count);
  reserve_large(result.graph.starts, count + 1);
  for (const Point& point : points) {
    const int number = result.numbers_[point.node];
    if (number == follower) continue;
    result.points.push_back({point.at, number, 0});
    for (const int neighbour : whole[point.node])
      if (neighbour < whole.size() && result.numbers_[neighbour] >= 0)
        result.graph.edges.push_back(result.numbers_[neighbour]);
    result.graph.end_node();
  }
  for (const Point& point : points) {
    const int leader = leaders[point.node];
    result.points[result.numbers_[leader]].weight += point.weight;
    if (whole[point.node].size() == whole[leader].size()) result.numbers_[point.node] = result.numbers_[leader];
  }
  return result;
}

std::vector<int> Leaders::spread(const Graph& whole, const std::vector<int>& parts) const {
  const int size = whole.size();
  std::vector<int> result = large_vector(size, -1);
  parallel_ranges(size, [&](int first_node, int end_node) {
    std::vector<int> touched;
    for (int node = first_node; node < end_node; ++node) {
      if (numbers_[node] >= 0) result[node] = parts[numbers_[node]];
      if (numbers_[node] != follower) continue;
      const int degree = whole[node].size();
      if (length(touched) < degree) touched.resize(degree);
      int count = 0;
      for (const int neighbour : whole[node]) {
        const int number = touched[count] = numbers_[neighbour < size ? neighbour : node];
        count += number >= 0;
      }
      const auto end = std::transform(touched.begin(), touched.begin() + count, touched.begin(),
                                      [&](int number) { return parts[number]; });
      int first = touched[0], last = touched[0];
      std::for_each(touched.begin(), end,
                    [&](int part) { first = std::min(first, part), last = std::max(last, part); });
      result[node] = first;
      if (first == last || count <= most_neighbours * degree) continue;
      std::nth_element(touched.begin(), touched.begin() + count / 2, end);
      result[node] = touched[count / 2];
    }
  });
  return result;
}

}  // namespace fpm
