#include "partition/bisection.hpp"

#include <algorithm>
#include <cmath>

namespace fpm {
namespace {

constexpr int axes = Point::axes;
using Axis = std::array<float, axes>;

// Enough points to find an axis, and a median to within two percent.
constexpr int samples = 1024;

// Seen from far landmarks a small block is nearly a line, so it gets landmarks of its own after this many halvings.
constexpr int halvings_per_survey = 7;

// Calls visit(i) for all of a few points, or for a sample with no regular stride.
template <class Visit>
void for_each_sample(int count, int most, const Visit& visit) {
  for (int i = 0; i < std::min(count, most); ++i) {
    const PetscInt64 first = PetscInt64{i} * count / most, end = PetscInt64{i + 1} * count / most;
    visit(count <= most ? i : static_cast<int>(first + (scrambled(i) >> 33) % (end - first)));
  }
}

// By the power method on the covariance. If the points may lie in planes, a coordinate that is nearly as wide will do.
Axis principal_axis(const Point* points, int count, bool planes) {
  double sums[axes] = {}, products[axes][axes] = {}, taken = 0;
  for_each_sample(count, samples / 2, [&](int i) {
    double offset[axes];
    for (int j = 0; j < axes; ++j) sums[j] += offset[j] = points[i].at[j] - points[0].at[j];
    for (int j = 0; j < axes; ++j)
      for (int k = 0; k < axes; ++k) products[j][k] += offset[j] * offset[k];
    ++taken;
  });
  int widest = 0;
  for (int j = 0; j < axes; ++j) {
    for (int k = 0; k < axes; ++k) products[j][k] -= sums[j] * sums[k] / taken;
    if (products[j][j] > products[widest][widest]) widest = j;
  }
  Axis axis{};
  axis[widest] = 1;
  const Axis coordinate = axis;
  double largest = 0;  // in the end, the eigenvalue
  for (int step = 0; step < 12; ++step) {
    double image[axes] = {};
    largest = 0;
    for (int j = 0; j < axes; ++j) {
      for (int k = 0; k < axes; ++k) image[j] += products[j][k] * axis[k];
      largest = std::max(largest, std::abs(image[j]));
    }
    for (int j = 0; j < axes && largest > 0; ++j) axis[j] = static_cast<float>(image[j] / largest);
  }
  return planes && products[widest][widest] > 0.8 * largest ? coordinate : axis;
}

class Bisection {
 public:
  Bisection(const Graph& graph, int count, bool located)
      : parts(large_vector(graph.size(), -1)), spare_(count, 1), located_(located), landmarks_(graph) {}

  // `age` counts the halvings since the points were located.
  void divide(Point* points, int count, int first_part, int end_part, int age) {
    const int wanted = end_part - first_part;
    if (wanted == 1 || count == 0) {
      for (int i = 0; i < count; ++i) parts[points[i].node] = first_part;
      return;
    }
    if (!located_ && (age < 0 || (age >= halvings_per_survey && wanted > 8))) {
      landmarks_.locate(points, count, count / wanted);
      age = 0;
    }
    const int middle = middle_of(first_part, end_part),
              lower = split(points, count, 1.0 * (middle - first_part) / wanted);
    divide(points, lower, first_part, middle, age + 1);
    divide(points + lower, count - lower, middle, end_part, age + 1);
  }

  std::vector<int> parts;

 private:
  // Moves about this fraction of the points to the front, and returns their number. Equal points go by their order.
  int split(Point* points, int count, double fraction) {
    const Axis axis = principal_axis(points, count, located_);
    const auto along = [&](int i) {
      float sum = 0;
      for (int j = 0; j < axes; ++j) sum += axis[j] * points[i].at[j];
      return sum;
    };
    keys_.clear();
    for_each_sample(count, samples, [&](int i) { keys_.emplace_back(along(i), i); });
    const auto median = keys_.begin() + std::min(std::lround(fraction * length(keys_)), length(keys_) - 1L);
    std::nth_element(keys_.begin(), median, keys_.end());

    const auto [limit, first_equal] = *median;
    int lower = 0, upper = 0;
    for (int i = 0; i < count; ++i) {
      const float key = along(i);
      const int below =
          static_cast<int>(key < limit) | (static_cast<int>(key == limit) & static_cast<int>(i < first_equal));
      const Point point = points[i];
      points[lower] = spare_.data[upper] = point;
      lower += below;
      upper += 1 - below;
    }
    std::copy_n(spare_.data, upper, points + lower);
    return lower;
  }

  Matrix<Point> spare_;
  std::vector<std::pair<float, int>> keys_;
  bool located_;
  Landmarks landmarks_;
};

}  // namespace

std::vector<int> bisect(const Graph& graph, std::vector<Point> points, bool located, int parts) {
  Bisection bisection(graph, length(points), located);
  bisection.divide(points.data(), length(points), 0, parts, -1);
  return std::move(bisection.parts);
}

}  // namespace fpm
