#include "partition/graph/bisection.hpp"

#include <algorithm>
#include <cmath>
#include <mutex>
#include <numeric>

#include "partition/graph/leaders.hpp"
#include "platform/threads.hpp"

namespace fpm {
namespace {

constexpr int axes = Point::axes;
using Axis = std::array<float, axes>;

// Enough points to find an axis, and a median to within two percent.
constexpr int samples = 1024;

// Seen from far landmarks a small block is nearly a line, so it gets landmarks of its own after this many halvings.
constexpr int halvings_per_survey = 7;

// In a part, for the parts to come out about equal.
constexpr int fewest_leaders = 16;

constexpr int fewest_points_for_threads = 4000;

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
  Bisection(const Graph& graph, const std::vector<Point>& points, bool located)
      : parts(large_vector(graph.size(), -1)),
        all_(points.data()),
        spare_(length(points), 1),
        located_(located),
        landmarks_(graph) {}

  // `age` counts the halvings since the points were located.
  void divide(Point* points, int count, int first_part, int end_part, int age) {
    const int wanted = end_part - first_part;
    if (wanted == 1 || count == 0) {
      for (int i = 0; i < count; ++i) parts[points[i].node] = first_part;
      return;
    }
    if (!located_ && (age < 0 || (age >= halvings_per_survey && wanted > 8))) {
      const std::lock_guard lock(for_landmarks_);
      landmarks_.locate(points, count, count / wanted);
      age = 0;
    }
    const int middle = middle_of(first_part, end_part),
              lower = split(points, count, 1.0 * (middle - first_part) / wanted);
    parallel_for(count >= fewest_points_for_threads, 2, [&](int half) {
      if (half == 0) return divide(points, lower, first_part, middle, age + 1);
      divide(points + lower, count - lower, middle, end_part, age + 1);
    });
  }

  std::vector<int> parts;

 private:
  using Keys = std::vector<std::pair<float, int>>;  // places along an axis, and the points there

  // Moves points with about this fraction of the weight to the front, and returns their number. Equal points go by
  // their order.
  int split(Point* points, int count, double fraction) {
    const Axis axis = principal_axis(points, count, located_);
    const auto along = [&](int i) {
      float sum = 0;
      for (int j = 0; j < axes; ++j) sum += axis[j] * points[i].at[j];
      return sum;
    };
    Keys keys;
    keys.reserve(std::min(count, samples));
    for_each_sample(count, samples, [&](int i) { keys.emplace_back(along(i), i); });
    const auto [limit, first_equal] = *quantile(points, keys, fraction);
    Point* const spare = spare_.data + (points - all_);
    int lower = 0, upper = 0;
    for (int i = 0; i < count; ++i) {
      const float key = along(i);
      const int below =
          static_cast<int>(key < limit) | (static_cast<int>(key == limit) & static_cast<int>(i < first_equal));
      const Point point = points[i];
      points[lower] = spare[upper] = point;
      lower += below;
      upper += 1 - below;
    }
    std::copy_n(spare, upper, points + lower);
    return lower;
  }

  // The key before which lies this fraction of the keys' weight.
  static Keys::iterator quantile(const Point* points, Keys& keys, double fraction) {
    const auto weight = [&](Keys::iterator first, Keys::iterator end) {
      return std::accumulate(first, end, 0, [&](int sum, auto key) { return sum + points[key.second].weight; });
    };
    auto first = keys.begin(), end = keys.end();
    for (double whole = weight(first, end), wanted = fraction * whole;;) {
      const auto guess = first + std::min<std::ptrdiff_t>(std::lround(wanted / whole * (end - first)), end - first - 1);
      std::nth_element(first, guess, end);
      const int before = weight(first, guess), own = points[guess->second].weight;
      if (std::abs(before - wanted) <= own || end - first == 1) return guess;
      if (before > wanted) {
        end = guess, whole = before;
      } else {
        if (guess + 1 == end) return guess;
        first = guess + 1, whole -= before + own, wanted -= before + own;
      }
    }
  }

  const Point* all_;
  Matrix<Point> spare_;
  bool located_;
  std::mutex for_landmarks_;
  Landmarks landmarks_;
};

std::vector<int> bisect_all(const Graph& graph, std::vector<Point> points, bool located, int parts) {
  Bisection bisection(graph, points, located);
  bisection.divide(points.data(), length(points), 0, parts, -1);
  return std::move(bisection.parts);
}

}  // namespace

std::vector<int> bisect(const Graph& graph, std::vector<Point> points, bool located, int parts) {
  std::optional<Leaders> leaders = Leaders::find(graph, points, fewest_leaders * parts);
  if (!leaders) return bisect_all(graph, std::move(points), located, parts);
  return leaders->spread(graph, bisect_all(leaders->graph, std::move(leaders->points), located, parts));
}

}  // namespace fpm
