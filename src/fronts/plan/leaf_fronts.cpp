// The steps of a minimum-fill elimination, joined into fronts where the zeros that this adds cost less than the fronts
// that it saves.
#include <numeric>

#include "fronts/plan/dissection.hpp"
#include "sparse/bit_graph.hpp"

namespace fpm {
namespace {

// In cycles: of a front as such, of an entry of its update, and of storing a zero and reading it in solves.
constexpr double cost_of_front = 6000, cost_of_update = 2.5, cost_of_zero = 20;

struct Group {
  std::vector<int> nodes, boundary, children;
  int pivots = 0, reached = 0;  // the weights of the first two
};

// `next` is the parent. Takes the child that reaches most first, since it adds the fewest zeros.
void absorb_children(std::vector<Group>& groups, Group& next) {
  std::vector<int> children = std::exchange(next.children, {});
  std::stable_sort(children.begin(), children.end(),
                   [&](int a, int b) { return groups[a].reached > groups[b].reached; });
  for (const int number : children) {
    Group& child = groups[number];
    const double size = next.pivots + next.reached, zeros = child.pivots * (size - child.reached);
    if (zeros * (size / 8 + cost_of_zero) > cost_of_front + cost_of_update * child.reached * child.reached / 2) {
      next.children.push_back(number);
      continue;
    }
    child.nodes.insert(child.nodes.end(), next.nodes.begin(), next.nodes.end());
    next.nodes = std::move(child.nodes);
    next.pivots += child.pivots;
    next.children.insert(next.children.end(), child.children.begin(), child.children.end());
  }
}

class Builder {
 public:
  Builder(const Piece& piece, Key key)
      : piece_(piece), key_(key), first_rows_(piece.size()), places_(piece.weights.size()) {
    std::exclusive_scan(piece.weights.begin(), piece.weights.begin() + piece.size(), first_rows_.begin(), 0);
  }

  Front front_of(const std::vector<Group>& groups, const Group& group) {
    Front front;
    front.rows.reserve(group.pivots);
    for (const int node : group.nodes)
      for (int i = 0; i < piece_.weights[node]; ++i) front.rows.push_back(piece_.rows[first_rows_[node] + i]);
    front.keys.assign(group.pivots, key_);
    front.children.reserve(group.children.size());
    for (const int child : group.children) front.children.push_back(front_of(groups, groups[child]));

    int place = 0;
    for (const auto* nodes : {&group.nodes, &group.boundary})
      for (const int node : *nodes) places_[node] = std::exchange(place, place + piece_.weights[node]);
    for (int k = 0; k < length(group.children); ++k) {
      const Group& child = groups[group.children[k]];
      front.children[k].places.reserve(child.reached);
      for (const int node : child.boundary)
        for (int i = 0; i < piece_.weights[node]; ++i) front.children[k].places.push_back(places_[node] + i);
    }
    return front;
  }

 private:
  const Piece& piece_;
  Key key_;
  std::vector<int> first_rows_, places_;
};

}  // namespace

Front order_by_fill(const Piece& piece, Key key) {
  std::vector<Group> groups(piece.size() + 1);
  Group& root = groups.back();
  root.boundary.resize(piece.halo());
  std::iota(root.boundary.begin(), root.boundary.end(), piece.size());
  root.reached = std::accumulate(piece.weights.begin() + piece.size(), piece.weights.end(), 0);
  if (length(piece.weights) > BitGraph::most_unknowns) {
    root.nodes.resize(piece.size());
    std::iota(root.nodes.begin(), root.nodes.end(), 0);
    root.pivots = length(piece.rows);
    return Builder(piece, key).front_of(groups, root);
  }

  BitGraph bits(length(piece.weights));
  for (int node = 0; node < piece.size(); ++node)
    for (const int neighbour : piece.graph[node]) bits.connect(node, neighbour);
  const std::vector<BitGraph::Step> steps = bits.eliminate(root.boundary);
  for (int number = 0; number < length(steps); ++number) {
    const int node = steps[number].unknown;
    Group& group = groups[number];
    group.nodes = {node};
    group.pivots = piece.weights[node];
    bits.for_each_neighbour(node, [&](int neighbour) { group.reached += piece.weights[neighbour]; });
    absorb_children(groups, group);
    groups[steps[number].parent].children.push_back(number);
  }
  absorb_children(groups, root);
  for (const Group& group : groups)
    for (const int child : group.nodes.empty() && &group != &root ? std::vector<int>() : group.children)
      bits.for_each_neighbour(steps[child].unknown, [&](int node) { groups[child].boundary.push_back(node); });
  return Builder(piece, key).front_of(groups, root);
}

}  // namespace fpm
