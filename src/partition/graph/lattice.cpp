#include "partition/graph/lattice.hpp"

#include <algorithm>
#include <optional>

namespace fpm {
namespace {

constexpr int samples = 256;

// Along the fastest axis, several components pass for a longer reach.
constexpr std::array longest_reach{7, 2, 2};

struct Lattice {
  const NumberOf* number_of;
  PetscInt line, plane;  // the nodes in each
  std::array<int, 3> reach{};

  std::array<PetscInt, 3> at(int node) const {
    const PetscInt number = (*number_of)(node);
    return {number % line, number % plane / line, number / plane};
  }

  bool explains(const Graph& graph, const std::vector<int>& nodes) {
    for (const int node : nodes)
      for (const int neighbour : graph[node])
        for (int axis = 0; axis < 3 && neighbour < graph.size(); ++axis) {
          const PetscInt distance = std::abs(at(neighbour)[axis] - at(node)[axis]);
          if (distance > longest_reach[axis]) return false;
          reach[axis] = std::max(reach[axis], static_cast<int>(distance));
        }
    return true;
  }
};

// Lines and planes are as long as some edges of an inner node.
std::optional<Lattice> find_lattice(const Graph& graph, const NumberOf& number_of, const std::vector<int>& nodes) {
  const int inner =
      *std::max_element(nodes.begin(), nodes.end(), [&](int a, int b) { return graph[a].size() < graph[b].size(); });
  for (const int along_y : graph[inner])
    for (const int along_z : graph[inner]) {
      if (std::max(along_y, along_z) >= graph.size()) continue;
      Lattice lattice{&number_of, number_of(along_y) - number_of(inner), number_of(along_z) - number_of(inner)};
      if (lattice.line > 2 * longest_reach[0] && lattice.plane > 4 * PetscInt64{lattice.line} &&
          lattice.plane % lattice.line == 0 && lattice.explains(graph, nodes))
        return lattice;
    }
  return std::nullopt;
}

}  // namespace

bool locate_on_lattice(const Graph& graph, const NumberOf& number_of, std::vector<Point>& points) {
  if (points.empty()) return false;
  std::vector<int> nodes(samples);
  for (int i = 0; i < samples; ++i) nodes[i] = points[scrambled(i + 1) % points.size()].node;
  const std::optional<Lattice> lattice = find_lattice(graph, number_of, nodes);
  if (!lattice) return false;
  for (Point& point : points) {
    const std::array<PetscInt, 3> at = lattice->at(point.node);
    for (int axis = 0; axis < 3; ++axis)
      point.at[axis] = static_cast<float>(at[axis]) / std::max(lattice->reach[axis], 1);
  }
  return true;
}

}  // namespace fpm
