// A separator is ordered after its two sides. Each of its nodes takes the key of the first leaf that it leans on, so
// the cuts below it divide it into compact clusters.
#include "fronts/plan/dissection.hpp"

#include <numeric>

#include "fronts/plan/sides.hpp"
#include "partition/graph/bisection.hpp"
#include "partition/graph/separator.hpp"
#include "platform/threads.hpp"

namespace fpm {
namespace {

// A piece of so many nodes is ordered by minimum fill.
constexpr int leaf_nodes = 250;

constexpr int fewest_nodes_for_threads = 2000;
constexpr Key no_key = ~Key{0};

struct Path {
  Key key = 0;
  int depth = 0;

  Path below(int side) const {
    return {depth < path_bits ? key | static_cast<Key>(side) << (path_bits - 1 - depth) : key, depth + 1};
  }
};

struct Dissected {
  Front front;
  std::vector<Key> halo_keys;
};

// A piece in two sides and a separator. Of the piece it keeps what the separator needs.
class Cut {
 public:
  Cut(Piece piece, const std::vector<int>& sides) : size_(piece.size()) {
    parallel_for(size_ >= fewest_nodes_for_threads, 2, [&](int side) {
      pieces[side] = side_of(piece, sides, side, halos_[side]);
      const int middle = middle_of(piece.first_part, piece.end_part);
      pieces[side].first_part = side == 0 ? piece.first_part : middle;
      pieces[side].end_part = side == 0 ? middle : piece.end_part;
    });
    for (int node = 0, row = 0; node < size_; row += piece.weights[node++]) {
      if (sides[node] != separating) continue;
      separator_.push_back({node, length(rows_)});
      rows_.insert(rows_.end(), &piece.rows[row], &piece.rows[row] + piece.weights[node]);
      for (const int neighbour : piece.graph[node])
        if (neighbour >= size_ || sides[neighbour] == separating) edges_.push_back({node, neighbour});
    }
    weights_ = std::move(piece.weights);
  }

  // Takes the children, and gives them the places of their boundaries.
  Dissected join(std::array<Dissected, 2>& below, Path path) {
    std::vector<Key> keys(weights_.size(), no_key);
    for (const int side : {1, 0})
      for (int i = 0; i < length(halos_[side]); ++i) keys[halos_[side][i]] = below[side].halo_keys[i];
    const std::vector<Key> direct = keys;
    for (const auto& [node, neighbour] : edges_)
      if (direct[neighbour] == no_key) keys[neighbour] = std::min(keys[neighbour], direct[node]);
    std::replace(keys.begin(), keys.end(), no_key, path.key);
    std::stable_sort(separator_.begin(), separator_.end(), [&](auto a, auto b) { return keys[a[0]] < keys[b[0]]; });

    Dissected result{{}, {keys.begin() + size_, keys.end()}};
    Front& front = result.front;
    std::vector<int> places(weights_.size());
    for (const auto& [node, row] : separator_) {
      places[node] = front.pivots();
      front.rows.insert(front.rows.end(), &rows_[row], &rows_[row] + weights_[node]);
      front.keys.resize(front.rows.size(), keys[node] | static_cast<Key>(path.depth) << path_bits);
    }
    std::exclusive_scan(weights_.begin() + size_, weights_.end(), places.begin() + size_, front.pivots());
    for (const int side : {0, 1}) {
      Front& child = front.children.emplace_back(std::move(below[side].front));
      for (const int node : halos_[side])
        for (int i = 0; i < weights_[node]; ++i) child.places.push_back(places[node] + i);
    }
    return result;
  }

  std::array<Piece, 2> pieces;

 private:
  int size_;
  std::array<std::vector<int>, 2> halos_;
  std::vector<std::array<int, 2>> separator_;  // nodes, and where their rows start
  std::vector<std::array<int, 2>> edges_;      // from those to each other and to the halo
  std::vector<PetscInt> rows_;
  std::vector<int> weights_;
};

Dissected dissect_alone(Piece piece, Path path) {
  const int size = piece.size();
  if (size <= leaf_nodes) return {order_by_fill(piece, path.key), std::vector(piece.halo(), path.key)};
  const std::vector<int> sides = sides_of(piece, 1);
  Cut cut(std::move(piece), sides);
  std::array<Dissected, 2> below;
  parallel_for(size >= fewest_nodes_for_threads, 2,
               [&](int side) { below[side] = dissect_alone(std::move(cut.pieces[side]), path.below(side)); });
  return cut.join(below, path);
}

// The piece and the keys of its halo are with the first rank.
Dissected dissect_shared(const Team& team, Piece piece, Path path) {
  if (team.alone()) return dissect_alone(std::move(piece), path);
  std::optional<Cut> cut;
  team.together([&] {
    if (!team.leads()) return;
    const std::vector<int> sides = sides_of(piece, team.size());
    cut.emplace(std::move(piece), sides);
  });
  Piece own = handed_over(team, cut ? std::move(cut->pieces[1]) : Piece{});
  if (cut) own = std::move(cut->pieces[0]);
  own.parts.clear();
  std::array<Dissected, 2> below;
  team.together([&] { below[team.side()] = dissect_shared(team.half(), std::move(own), path.below(team.side())); });
  team.broadcast(below[1].halo_keys, team.middle());

  Dissected result;
  team.together([&] {
    if (cut) result = cut->join(below, path);
    for (int side = 0; side < 2 && !team.leads(); ++side) result.front.children.push_back(std::move(below[side].front));
  });
  team.broadcast(result.front.rows, 0);
  team.broadcast(result.front.keys, 0);
  for (Front& child : result.front.children) team.broadcast(child.places, 0);
  return result;
}

}  // namespace

Front dissect(const Team& team, Piece whole, double longest) {
  // Long rows are a separator that leaves all else on one side.
  std::optional<Cut> cut;
  team.together([&] {
    std::vector<int> sides(whole.size());
    for (int node = 0; node < whole.size(); ++node) sides[node] = whole.graph[node].size() > longest ? separating : 0;
    if (std::count(sides.begin(), sides.end(), separating) > 0) {
      cut.emplace(std::move(whole), sides);
      whole = std::move(cut->pieces[0]);
    }
    choose_way_to_cut(whole);
  });
  std::array<Dissected, 2> below{dissect_shared(team, std::move(whole), {0, 1}), {}};
  Front border, root;
  team.together([&] {
    if (cut) border = cut->join(below, {}).front;
    if (border.children.empty()) border.children.push_back(std::move(below[0].front));
    border.children.resize(1);
  });
  team.broadcast(border.rows, 0);
  team.broadcast(border.keys, 0);
  team.broadcast(border.children[0].places, 0);
  root.children.push_back(std::move(border));
  return root;
}

}  // namespace fpm
