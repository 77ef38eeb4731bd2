#include "partition/graph/separator.hpp"

#include <array>
#include <queue>

namespace fpm {
namespace {

constexpr int most_passes = 12, most_vain_moves = 300;

class Thinning {
 public:
  Thinning(const Graph& graph, const std::vector<int>& weights, std::vector<int>& sides)
      : graph_(graph), weights_(weights), sides_(sides), gains_(graph.size()) {
    for (int node = 0; node < graph.size(); ++node) totals_[sides[node]] += weights[node];
    const int heavier = totals_[1] > totals_[0] ? 1 : 0;
    for (int node = 0; node < graph.size(); ++node)
      if (sides[node] == heavier && weight_around(node, 1 - heavier) > 0) {
        put(node, separating);
        separator_.push_back(node);
      }
  }

  double total() const { return totals_[0] + totals_[1] + totals_[separating]; }

  // Moves nodes of the separator to one side, which pulls their neighbours on the other into it. Keeps the moves up to
  // the best state, and says whether the separator has become lighter.
  bool pass(int to, double share, double slack) {
    const int other = 1 - to;
    const auto excess = [&] { return totals_[to] - share * (totals_[0] + totals_[1]); };
    for (const int node : separator_) offer(node, weights_[node] - weight_around(node, other));
    const double start = totals_[separating];
    std::pair best(start, std::abs(excess()));
    std::vector<std::pair<int, int>> moves;  // nodes and their former sides
    std::size_t kept = 0;
    for (int vain = 0; !queue_.empty() && vain < std::min(length(separator_), most_vain_moves);) {
      const auto [gain, order, node] = queue_.top();
      queue_.pop();
      if (sides_[node] != separating || gain != gains_[node]) continue;
      if (excess() + weights_[node] > slack * share * total()) break;
      moves.emplace_back(node, separating);
      put(node, to);
      for (const int pulled : graph_[node])
        if (pulled < graph_.size() && sides_[pulled] == other) {
          moves.emplace_back(pulled, other);
          pull(pulled, other);
        }
      ++vain;
      if (const std::pair now(totals_[separating], std::abs(excess())); now < best)
        best = now, kept = moves.size(), vain = 0;
    }
    queue_ = {};
    for (; moves.size() > kept; moves.pop_back()) put(moves.back().first, moves.back().second);
    for (const auto& [node, former] : moves)
      if (former == other) separator_.push_back(node);
    separator_.erase(
        std::remove_if(separator_.begin(), separator_.end(), [&](int node) { return sides_[node] != separating; }),
        separator_.end());
    return totals_[separating] < start;
  }

 private:
  int weight_around(int node, int side) const {
    int sum = 0;
    for (const int neighbour : graph_[node])
      if (neighbour < graph_.size()) sum += sides_[neighbour] == side ? weights_[neighbour] : 0;
    return sum;
  }

  void put(int node, int side) {
    totals_[sides_[node]] -= weights_[node];
    totals_[sides_[node] = side] += weights_[node];
  }

  void pull(int node, int from) {
    put(node, separating);
    offer(node, weights_[node] - weight_around(node, from));
    for (const int neighbour : graph_[node])
      if (neighbour < graph_.size() && sides_[neighbour] == separating)
        offer(neighbour, gains_[neighbour] + weights_[node]);
  }

  // Of equal gains the latest comes first, so that moves stay together and can cross a ridge.
  void offer(int node, int gain) { queue_.push({gains_[node] = gain, ++offers_, node}); }

  const Graph& graph_;
  const std::vector<int>& weights_;
  std::vector<int>& sides_;
  std::vector<int> gains_, separator_;
  std::array<double, 3> totals_{};
  std::priority_queue<std::array<int, 3>> queue_;
  int offers_ = 0;
};

}  // namespace

void separate(const Graph& graph, const std::vector<int>& weights, double share, double slack,
              std::vector<int>& sides) {
  Thinning thinning(graph, weights, sides);
  for (int pass = 0, failures = 0; pass < most_passes && failures < 2; ++pass)
    failures = thinning.pass(pass % 2, pass % 2 == 0 ? share : 1 - share, slack) ? 0 : failures + 1;
}

}  // namespace fpm
