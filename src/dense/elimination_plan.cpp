#include "dense/elimination_plan.hpp"

#include <algorithm>
#include <cstdint>
#include <limits>

#include "dense/matrix.hpp"
#include "dense/simd.hpp"

namespace fpm {
namespace {

// A graph as rows of bits.
class Graph {
 public:
  explicit Graph(int size) : bits_(zeros<std::uint64_t>((size + 63) / 64, size)) {}

  void connect(int a, int b) { bits_(b / 64, a) |= std::uint64_t{1} << b % 64; }
  void disconnect(int a, int b) { bits_(b / 64, a) &= ~(std::uint64_t{1} << b % 64); }

  void absorb(int a, int b) {
    for (int word = 0; word < bits_.rows; ++word) bits_(word, a) |= bits_(word, b);
    disconnect(a, a);
    disconnect(a, b);
  }

  int degree(int a) const {
    int count = 0;
    for (int word = 0; word < bits_.rows; ++word) count += __builtin_popcountll(bits_(word, a));
    return count;
  }

  std::vector<int> neighbours(int a) const {
    std::vector<int> list;
    list.reserve(degree(a));
    for (int word = 0; word < bits_.rows; ++word)
      for (std::uint64_t rest = bits_(word, a); rest != 0; rest &= rest - 1)
        list.push_back(64 * word + __builtin_ctzll(rest));
    return list;
  }

 private:
  Matrix<std::uint64_t> bits_;
};

struct Elimination {
  std::vector<int> order;
  std::vector<std::vector<int>> fill;  // by unknown: its neighbours when it was eliminated
};

// Minimum degree, with the ring held back. On a five-point grid it takes every other node first.
Elimination minimum_degree(int size, const std::vector<std::pair<int, int>>& edges, const std::vector<int>& ring,
                           int start) {
  constexpr int never = std::numeric_limits<int>::max();
  Graph graph(size);
  for (const auto& [a, b] : edges) {
    if (a == b) continue;
    graph.connect(a, b);
    graph.connect(b, a);
  }
  Elimination result{{}, std::vector<std::vector<int>>(size)};
  std::vector<int> degrees(size);
  with_simd(vector_bytes(), [&](auto) {
    for (int a = 0; a < size; ++a) degrees[a] = graph.degree(a);
    for (const int a : ring) degrees[a] = never;
    while (length(result.order) < size - length(ring)) {
      int least = never;
      for (const int degree : degrees) least = std::min(least, degree);
      auto found = std::find(degrees.begin() + start, degrees.end(), least);
      if (found == degrees.end()) found = std::find(degrees.begin(), degrees.end(), least);
      const int pivot = static_cast<int>(found - degrees.begin());
      degrees[pivot] = never;
      result.order.push_back(pivot);
      result.fill[pivot] = graph.neighbours(pivot);
      for (const int a : result.fill[pivot]) {
        if (degrees[a] == never) continue;
        graph.absorb(a, pivot);
        degrees[a] = graph.degree(a);
      }
    }
  });
  return result;
}

// A postorder of the elimination tree has the same fill, and keeps each subtree together in memory.
std::vector<int> postorder(const Elimination& elimination) {
  const int size = length(elimination.fill), steps = length(elimination.order);
  std::vector<int> step_of(size, steps), parents(steps, steps), weights(steps + 1, 1), ends(steps + 1, steps),
      order(steps);
  for (int step = 0; step < steps; ++step) step_of[elimination.order[step]] = step;
  for (int step = 0; step < steps; ++step) {
    for (const int a : elimination.fill[elimination.order[step]]) parents[step] = std::min(parents[step], step_of[a]);
    weights[parents[step]] += weights[step];
  }
  for (int step = steps - 1; step >= 0; --step) {
    ends[step] = ends[parents[step]] - 1;
    ends[parents[step]] -= weights[step];
    order[ends[step]] = elimination.order[step];
  }
  return order;
}

}  // namespace

EliminationPlan::EliminationPlan(int unknowns, const std::vector<std::pair<int, int>>& edges,
                                 const std::vector<int>& ring, int start)
    : interior(unknowns - length(ring)), positions(unknowns) {
  Elimination elimination = minimum_degree(unknowns, edges, ring, start);
  const std::vector<int> order = postorder(elimination);
  for (int position = 0; position < unknowns; ++position)
    positions[position < interior ? order[position] : ring[position - interior]] = position;

  // A pivot joins the panel of the one before if that one couples to it and to nothing new.
  const auto continues = [&](int position) {
    const std::vector<int>& before = elimination.fill[order[position - 1]];
    return before.size() == elimination.fill[order[position]].size() + 1 &&
           std::binary_search(before.begin(), before.end(), order[position]) &&
           std::none_of(before.begin(), before.end(), [&](int a) { return positions[a] < position; });
  };
  for (int first = 0, width = 1; first < interior; first += width) {
    for (width = 1; width < widest_panel && first + width < interior && continues(first + width);) ++width;
    std::vector<int> later_rows = elimination.fill[order[first + width - 1]];
    for (int& row : later_rows) row = positions[row];
    std::sort(later_rows.begin(), later_rows.end());
    add_panel(first, width, later_rows);
  }
  updates.resize(rows.size());
  for (const Panel& panel : panels) add_updates(panel);
}

void EliminationPlan::add_panel(int first, int width, const std::vector<int>& later_rows) {
  const int height = width + length(later_rows);
  panel_of_.insert(panel_of_.end(), width, length(panels));
  panels.push_back({first, width, height, panel_entries, length(rows)});
  for (int k = 0; k < width; ++k) rows.push_back(first + k);
  rows.insert(rows.end(), later_rows.begin(), later_rows.end());
  panel_entries += width * height;
  interior_products += 1.0 * width * triangle(height);
}

void EliminationPlan::add_updates(const Panel& panel) {
  const int* later = rows.data() + panel.rows + panel.width;
  const int count = panel.height - panel.width;
  const auto holder_of = [&](int j) { return later[j] >= interior ? -1 : panel_of_[later[j]]; };
  for (int j = 0, leader = 0, first = 0; j < count; ++j) {
    if (j == 0 || holder_of(j) != holder_of(leader)) {
      leader = j;
      first = length(targets) - j;
      for (int i = j; i < count; ++i) targets.push_back(entry(later[i], later[j]));
    }
    updates[panel.rows + panel.width + j] = {first, later[j] - later[leader]};
  }
}

int EliminationPlan::entry(int row, int column) const {
  if (column >= interior) return panel_entries + triangle(row - interior) + column - interior;
  const Panel& panel = panels[panel_of_[column]];
  const int* first = rows.data() + panel.rows;
  const int place = static_cast<int>(std::lower_bound(first, first + panel.height, row) - first);
  return panel.entries + place * panel.width + column - panel.first;
}

}  // namespace fpm
