#include "fronts/plan/sides.hpp"

#include "partition/graph/bisection.hpp"
#include "partition/graph/lattice.hpp"
#include "partition/graph/separator.hpp"

namespace fpm {
namespace {

// METIS takes several times as long as the other cuts, and repays that only in large fronts.
constexpr int fewest_rows_for_metis = 20000;

// How much more than its share a side may weigh.
constexpr double slack = 0.1;

// Distances in the graph are measured once for so many parts.
constexpr int parts_at_once = 8;

std::vector<Point> points_of(const Piece& piece) {
  std::vector<Point> points(piece.size());
  for (int node = 0; node < piece.size(); ++node) {
    points[node] = {{}, node, piece.weights[node]};
    if (!piece.points.empty()) std::copy(piece.points[node].begin(), piece.points[node].end(), points[node].at.begin());
  }
  return points;
}

void divide_into_parts(Piece& piece, int count) {
  piece.parts = bisect(piece.graph, points_of(piece), !piece.points.empty(), count);
  piece.first_part = 0;
  piece.end_part = count;
}

double separator_weight(Piece& piece) {
  const std::vector<int> sides = sides_of(piece);
  double weight = 0;
  for (int node = 0; node < piece.size(); ++node) weight += sides[node] == separating ? piece.weights[node] : 0;
  return weight;
}

}  // namespace

void choose_way_to_cut(Piece& whole) {
  std::vector<Point> points = points_of(whole);
  std::vector<PetscInt> numbers(whole.size());
  for (int node = 0, row = 0; node < whole.size(); row += whole.weights[node++]) numbers[node] = whole.rows[row];
  if (!locate_on_lattice(
          whole.graph, [&](int node) { return numbers[node]; }, points))
    return;
  whole.by_metis = false;
  const double by_distances = separator_weight(whole);
  std::vector<int> parts = std::exchange(whole.parts, {});
  for (const Point& point : points) whole.points.push_back({point.at[0], point.at[1], point.at[2]});
  const double by_planes = separator_weight(whole);
  if (by_planes <= by_distances) return;
  whole.points = std::vector<std::array<float, 3>>();
  whole.parts = std::move(parts);
}

std::vector<int> sides_of(Piece& piece) {
  if (piece.size() == 0) return {};
  if (piece.by_metis && length(piece.rows) >= fewest_rows_for_metis)
    if (std::optional<std::vector<int>> sides = metis_separator(piece.graph, piece.weights, slack)) return *sides;

  if (piece.parts.empty() || piece.end_part - piece.first_part < 2) divide_into_parts(piece, parts_at_once);
  const int middle = middle_of(piece.first_part, piece.end_part);
  std::vector<int> sides(piece.size());
  for (int node = 0; node < piece.size(); ++node) sides[node] = piece.parts[node] < middle ? 0 : 1;
  separate(piece.graph, piece.weights, 1.0 * (middle - piece.first_part) / (piece.end_part - piece.first_part), slack,
           sides);
  for (const int side : {0, 1})
    if (std::count(sides.begin(), sides.end(), side) == piece.size()) sides.assign(sides.size(), separating);
  return sides;
}

}  // namespace fpm
