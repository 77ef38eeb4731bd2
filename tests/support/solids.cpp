#include "support/solids.hpp"

#include <algorithm>
#include <random>

namespace fpm::test {
namespace {

using Value = std::complex<double>;
using Place = std::array<double, 3>;

Sides node_of(int number, Sides sides) {
  return {number % sides[0], number / sides[0] % sides[1], number / sides[0] / sides[1]};
}

Sides strides_of(Sides sides) { return {1, sides[0], sides[0] * sides[1]}; }

bool is_outermost(Sides node, Sides sides) {
  for (int axis = 0; axis < 3; ++axis)
    if (node[axis] == 0 || node[axis] == sides[axis] - 1) return true;
  return false;
}

double dot(Place a, Place b) { return a[0] * b[0] + a[1] * b[1] + a[2] * b[2]; }
Place minus(Place a, Place b) { return {a[0] - b[0], a[1] - b[1], a[2] - b[2]}; }
Place cross(Place a, Place b) {
  return {a[1] * b[2] - a[2] * b[1], a[2] * b[0] - a[0] * b[2], a[0] * b[1] - a[1] * b[0]};
}

void add_tetrahedron(Triplets& matrix, const std::array<int, 4>& corners, const std::vector<Place>& places, double k) {
  std::array<Place, 4> slopes{};
  double volume = 0;
  for (int i = 0; i < 4; ++i) {
    const auto from_next = [&](int step) {
      return minus(places[corners[(i + step) % 4]], places[corners[(i + 1) % 4]]);
    };
    const Place normal = cross(from_next(2), from_next(3));
    const double height = dot(normal, from_next(0));
    slopes[i] = {normal[0] / height, normal[1] / height, normal[2] / height};
    volume = std::abs(height) / 6;
  }
  for (int i = 0; i < 4; ++i)
    for (int j = 0; j < 4; ++j)
      matrix.entries.push_back(
          {corners[i], corners[j], volume * (dot(slopes[i], slopes[j]) - k * k * (i == j ? 0.1 : 0.05))});
}

}  // namespace

Triplets grid_3d(Sides sides, double kh, double absorption) {
  Triplets matrix;
  for (int row = 0; row < sides[0] * sides[1] * sides[2]; ++row) {
    const Sides node = node_of(row, sides);
    matrix.add_unknown({1.0 * node[0], 1.0 * node[1]});
    matrix.entries.push_back({row, row, Value(6 - kh * kh, is_outermost(node, sides) ? -absorption : 0)});
    for (int axis = 0; axis < 3; ++axis)
      if (node[axis] > 0) matrix.add_pair(row, row - strides_of(sides)[axis], -1);
  }
  return matrix;
}

Triplets tetrahedra(Sides sides, unsigned seed) {
  Triplets matrix;
  std::mt19937 random(seed);
  std::uniform_real_distribution<double> jitter(-0.15, 0.15);
  std::vector<Place> places;
  for (int row = 0; row < sides[0] * sides[1] * sides[2]; ++row) {
    const Sides node = node_of(row, sides);
    places.push_back({node[0] + jitter(random), node[1] + jitter(random), node[2] + jitter(random)});
    matrix.add_unknown({places.back()[0], places.back()[1]});
    if (is_outermost(node, sides)) matrix.entries.push_back({row, row, Value(0, -0.5)});
  }
  // Each cell has a tetrahedron for each order in which a path to its far corner can take the axes.
  for (int row = 0; row < matrix.size(); ++row) {
    const Sides node = node_of(row, sides);
    if (node[0] + 1 == sides[0] || node[1] + 1 == sides[1] || node[2] + 1 == sides[2]) continue;
    Sides steps = strides_of(sides);
    do {
      const std::array corners{row, row + steps[0], row + steps[0] + steps[1], row + steps[0] + steps[1] + steps[2]};
      add_tetrahedron(matrix, corners, places, 0.55 + 0.1 * std::sin(0.4 * node[2]));
    } while (std::next_permutation(steps.begin(), steps.end()));
  }
  return matrix;
}

Triplets curl_curl(int side, double kh) {
  const Sides sides{side, side, side}, strides = strides_of(sides);
  Triplets matrix;
  for (int edge = 0; edge < 3 * side * side * side; ++edge) {
    matrix.add_unknown({});
    matrix.entries.push_back({edge, edge, -kh * kh * Value(1, 0.05)});
  }
  for (int node = 0; node < side * side * side; ++node)
    for (int a = 0; a < 3; ++a) {
      const int b = (a + 1) % 3;
      std::vector<std::pair<int, double>> around{{3 * node + a, 1}, {3 * node + b, -1}};
      if (node_of(node, sides)[a] + 1 < side) around.emplace_back(3 * (node + strides[a]) + b, 1);
      if (node_of(node, sides)[b] + 1 < side) around.emplace_back(3 * (node + strides[b]) + a, -1);
      for (const auto& [row, one] : around)
        for (const auto& [column, other] : around) matrix.entries.push_back({row, column, one * other});
    }
  return matrix;
}

Triplets with_constraints(Triplets grid) {
  for (int node = 0, size = grid.size(); node + 1 < size; node += 3) {
    const int multiplier = grid.add_unknown(grid.points[node]);
    grid.add_pair(multiplier, node, 1);
    grid.add_pair(multiplier, node + 1, -0.7);
  }
  return grid;
}

Triplets with_dense_rows(Triplets matrix, int count) {
  for (int k = 0, size = matrix.size(); k < count; ++k) {
    const int row = matrix.add_unknown({});
    for (int node = k; node < size; node += 7) matrix.add_pair(row, node, 0.02 * std::cos(0.01 * node));
  }
  return matrix;
}

Triplets with_drift(Triplets matrix) {
  for (auto& [row, column, value] : matrix.entries)
    if (row < column) value *= row % 97 == 0 ? 0 : 1 + 0.1 * std::sin(row + 0.3 * column);
  return matrix;
}

}  // namespace fpm::test
