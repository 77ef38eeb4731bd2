#include "support/meshes.hpp"

#include <algorithm>
#include <map>
#include <numeric>
#include <random>

#include "support/mpi.hpp"
#include "support/problems.hpp"

namespace fpm::test {
namespace {

using Point = std::array<double, 2>;
using Value = std::complex<double>;

// The values and gradients of the Lagrange functions at barycentric coordinates: vertices, then the opposite edges.
void evaluate(int degree, const std::array<double, 3>& at, const std::array<Point, 3>& slopes, double* values,
              Point* gradients) {
  for (int i = 0; i < 3; ++i) {
    const int j = (i + 1) % 3, k = (i + 2) % 3;
    values[i] = degree == 1 ? at[i] : at[i] * (2 * at[i] - 1);
    values[3 + i] = 4 * at[j] * at[k];
    for (const int axis : {0, 1}) {
      gradients[i][axis] = slopes[i][axis] * (degree == 1 ? 1 : 4 * at[i] - 1);
      gradients[3 + i][axis] = 4 * (at[j] * slopes[k][axis] + at[k] * slopes[j][axis]);
    }
  }
}

void add_triangle(Triplets& matrix, int degree, const std::array<int, 6>& unknowns, Value squared_wavenumber) {
  std::array<Point, 3> slopes;
  for (int i = 0; i < 3; ++i) {
    const Point b = matrix.points[unknowns[(i + 1) % 3]], c = matrix.points[unknowns[(i + 2) % 3]];
    slopes[i] = {b[1] - c[1], c[0] - b[0]};
  }
  const double twice_area = slopes[0][0] * slopes[1][1] - slopes[0][1] * slopes[1][0];
  for (Point& slope : slopes) slope = {slope[0] / twice_area, slope[1] / twice_area};
  Value element[6][6] = {};
  for (int corner = 0; corner < 3; ++corner) {
    std::array<double, 3> at{1.0 / 6, 1.0 / 6, 1.0 / 6};
    at[corner] = 2.0 / 3;
    double values[6];
    Point gradients[6];
    evaluate(degree, at, slopes, values, gradients);
    for (int i = 0; i < 6; ++i)
      for (int j = 0; j < 6; ++j)
        element[i][j] += std::abs(twice_area) / 6 *
                         (gradients[i][0] * gradients[j][0] + gradients[i][1] * gradients[j][1] -
                          squared_wavenumber * (values[i] * values[j]));
  }
  for (int i = 0; i < 3 * degree; ++i)
    for (int j = 0; j < 3 * degree; ++j) matrix.entries.push_back({unknowns[i], unknowns[j], element[i][j]});
}

}  // namespace

int Triplets::add_unknown(Point point) {
  points.push_back(point);
  return size() - 1;
}

void Triplets::add_pair(int a, int b, Value value) { entries.insert(entries.end(), {{a, b, value}, {b, a, value}}); }

Triplets elements(const MeshOptions& options) {
  const auto [nx, ny, degree, graded, holes, seed] = options;
  std::mt19937 random(seed);
  std::uniform_real_distribution<double> jitter(-0.2, 0.2);
  Triplets matrix;
  std::map<std::pair<int, int>, int> numbers;  // by the two ends of an edge, which are the same for a vertex
  const auto vertex = [&](int x, int y) {
    const int node = y * (options.nx + 1) + x;
    const auto [at, is_new] = numbers.try_emplace({-1 - node, -1 - node}, matrix.size());
    if (is_new) {
      const double u = x + jitter(random), v = y + jitter(random);
      matrix.add_unknown(options.graded ? Point{u, v * (0.02 + 0.6 * v / options.ny) + 0.02 * v} : Point{u, v});
    }
    return at->second;
  };
  const auto midpoint = [&](int a, int b) {
    const auto [at, is_new] = numbers.try_emplace(std::minmax(a, b), matrix.size());
    const Point p = matrix.points[a], q = matrix.points[b];
    if (is_new) matrix.add_unknown({(p[0] + q[0]) / 2, (p[1] + q[1]) / 2});
    return at->second;
  };
  for (int y = 0; y < ny; ++y)
    for (int x = 0; x < nx; ++x) {
      if (holes && std::hypot(x % 29 - 14, y % 23 - 11) < 7) continue;
      const double k = degree * (0.45 + 0.1 * std::sin(0.07 * x + seed) * std::cos(0.11 * y));
      const double depth = std::max(0, 5 - std::min({x, y, nx - 1 - x, ny - 1 - y})) / 5.0;
      const std::array corners{vertex(x, y), vertex(x + 1, y), vertex(x + 1, y + 1), vertex(x, y + 1)};
      const int turn = static_cast<int>(random() % 2);
      for (const int first : {turn, turn + 2}) {
        std::array<int, 6> unknowns{corners[first % 4], corners[(first + 1) % 4], corners[(first + 2) % 4]};
        for (int i = 0; i < 3 && degree == 2; ++i)
          unknowns[3 + i] = midpoint(unknowns[(i + 1) % 3], unknowns[(i + 2) % 3]);
        add_triangle(matrix, degree, unknowns, k * k * Value(1, depth * depth));
      }
    }
  return matrix;
}

Triplets cube(int side) {
  Triplets matrix;
  for (int row = 0; row < side * side * side; ++row) {
    matrix.add_unknown({});
    matrix.entries.push_back({row, row, Value(5.6, -0.02)});
    for (const int step : {1, side, side * side})
      if (row / step % side > 0) matrix.add_pair(row, row - step, -1);
  }
  return matrix;
}

Triplets shuffled(Triplets matrix, unsigned seed) {
  std::vector<int> places(matrix.size());
  std::iota(places.begin(), places.end(), 0);
  std::shuffle(places.begin(), places.end(), std::mt19937(seed));
  for (auto& [row, column, value] : matrix.entries) std::tie(row, column) = std::pair(places[row], places[column]);
  const std::vector<Point> points = matrix.points;
  for (int i = 0; i < matrix.size(); ++i) matrix.points[places[i]] = points[i];
  return matrix;
}

Triplets with_fields(const Triplets& matrix, int fields) {
  Triplets result;
  const int size = matrix.size();
  for (int field = 0; field < fields; ++field) {
    result = beside(std::move(result), matrix);
    for (int i = 0; i < size && field > 0; ++i) result.add_pair(field * size + i, (field - 1) * size + i, 0.03 * field);
  }
  return result;
}

Triplets beside(Triplets matrix, const Triplets& other) {
  for (const auto& [row, column, value] : other.entries)
    matrix.entries.push_back({matrix.size() + row, matrix.size() + column, value});
  matrix.points.insert(matrix.points.end(), other.points.begin(), other.points.end());
  return matrix;
}

Handle<Mat> assemble(const Triplets& matrix, bool even) {
  const int ranks = size_of(PETSC_COMM_WORLD), rank = rank_in(PETSC_COMM_WORLD);
  const auto start = [&](int r) {
    if (!even && ranks >= 5 && r == 2) r = 1;
    return static_cast<int>(matrix.size() * std::pow(1.0 * r / ranks, even ? 1 : 1.3));
  };
  const int first = start(rank), end = start(rank + 1);
  std::vector<std::map<PetscInt, Value>> rows(end - first);
  for (const auto& [row, column, value] : matrix.entries)
    if (first <= row && row < end) rows[row - first][column] += value;
  std::vector<PetscInt> starts{0}, columns;
  std::vector<PetscScalar> values;
  for (const auto& row : rows)
    for (int i = 0; i < rows_per_unknown; ++i) {
      for (const auto& [column, value] : row)
        for (int j = 0; j < rows_per_unknown; ++j) {
          columns.push_back(rows_per_unknown * column + j);
          values.push_back(scalar_of(value, i, j));
        }
      starts.push_back(static_cast<PetscInt>(columns.size()));
    }
  const PetscInt own = rows_per_unknown * (end - first), all = rows_per_unknown * matrix.size();
  Handle<Mat> result;
  check(MatCreate(PETSC_COMM_WORLD, result.put()));
  check(MatSetSizes(result, own, own, all, all));
  check(MatSetType(result, MATAIJ));
  check(MatSeqAIJSetPreallocationCSR(result, starts.data(), columns.data(), values.data()));
  check(MatMPIAIJSetPreallocationCSR(result, starts.data(), columns.data(), values.data()));
  return result;
}

}  // namespace fpm::test
