// A separator is ordered after its two sides. Each of its nodes takes the key of the first leaf that it leans on, so
// the cuts below it divide it into compact clusters.
#include "fronts/plan/dissection.hpp"

#include <numeric>
#include <unordered_map>

#include "fronts/plan/domains.hpp"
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

  // For a separator whose sides lie elsewhere. `halos` has the nodes that each side reaches.
  Cut(const Piece& separator, std::array<std::vector<int>, 2> halos)
      : Cut(separator, std::vector(separator.size(), separating)) {
    halos_ = std::move(halos);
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
  const std::vector<int> sides = sides_of(piece);
  Cut cut(std::move(piece), sides);
  std::array<Dissected, 2> below;
  parallel_for(size >= fewest_nodes_for_threads, 2,
               [&](int side) { below[side] = dissect_alone(std::move(cut.pieces[side]), path.below(side)); });
  return cut.join(below, path);
}

// The rows of the halo are with the first rank of the team, as are its keys.
struct Shared : Dissected {
  std::vector<PetscInt> halo_rows;
};

// On the first rank of a team. Its halo is what the separator and the two sides reach beyond the separator.
Shared join_sides(NamedPiece separator, std::array<Shared, 2>& below, Path path) {
  Piece& piece = separator.piece;
  std::unordered_map<PetscInt, int> nodes;
  for (int node = 0; node < length(piece.weights); ++node)
    nodes[node < piece.size() ? piece.rows[node] : separator.halo[node - piece.size()]] = node;
  std::array<std::vector<int>, 2> halos;
  for (const int side : {0, 1})
    for (const PetscInt row : below[side].halo_rows) {
      const auto [place, is_new] = nodes.try_emplace(row, length(piece.weights));
      if (is_new) piece.weights.push_back(1), separator.halo.push_back(row);
      halos[side].push_back(place->second);
    }
  std::array<Dissected, 2> sides{std::move(below[0]), std::move(below[1])};
  return {Cut(piece, std::move(halos)).join(sides, path), std::move(separator.halo)};
}

// Collective. The front of a separator that the first rank has. It needs below[1] from the middle rank.
Shared shared_front(const Team& team, NamedPiece separator, std::array<Shared, 2>& below, Path path) {
  Shared result;
  team.together([&] {
    if (team.leads()) result = join_sides(std::move(separator), below, path);
    for (int side = 0; side < 2 && !team.leads(); ++side) result.front.children.push_back(std::move(below[side].front));
  });
  team.broadcast(result.front.rows, 0);
  team.broadcast(result.front.keys, 0);
  for (Front& child : result.front.children) team.broadcast(child.places, 0);
  return result;
}

// What a rank dissects: its domain, and by level the separators of the teams that it leads.
struct Pieces {
  NamedPiece domain;
  std::vector<NamedPiece> separators;
};

// Collective.
Pieces pieces_of(const SparseRows& rows, const Pattern& pattern) {
  MatrixGraph matrix = graph_of(rows, pattern);
  const Domains domains = domains_of(matrix, pattern);
  Pieces pieces;
  std::vector<int> homes;
  std::vector<PetscInt> names;
  collectively(rows.comm(), [&] {
    pieces.separators.resize(domains.last_level + 1);
    homes.resize(domains.homes.size());
    names.resize(homes.size());
  });
  const auto gather = [&](int level, Twins twins) {
    for (int row = 0; row < length(homes); ++row) {
      homes[row] = domains.levels[row] == level ? domains.homes[row] : -1;
      names[row] = domains.levels[row] <= level ? matrix.ghosts.global(row) : unnamed;
    }
    return gather_piece(matrix, homes, names, twins);
  };
  for (int level = 0; level <= domains.last_level; ++level) pieces.separators[level] = gather(level, Twins::apart);
  if (domains.last_level == 0 && pieces.separators[0].piece.size() == 0)
    pieces.domain.piece = whole_piece(std::move(matrix.graph));
  else
    pieces.domain = gather(Domains::inside, Twins::joined);
  return pieces;
}

// Collective. The depth of the path is the level of the team's separator.
Shared dissect_shared(const Team& team, Pieces& pieces, Path path) {
  if (team.alone()) {
    choose_way_to_cut(pieces.domain.piece);
    return {dissect_alone(std::move(pieces.domain.piece), path), std::move(pieces.domain.halo)};
  }
  std::array<Shared, 2> below;
  team.together([&] { below[team.side()] = dissect_shared(team.half(), pieces, path.below(team.side())); });
  team.broadcast(below[1].halo_keys, team.middle());
  team.broadcast(below[1].halo_rows, team.middle());
  return shared_front(team, std::move(pieces.separators[path.depth]), below, path);
}

}  // namespace

Front dissect(const Team& team, const SparseRows& rows, const Pattern& pattern, bool in_3d) {
  Pieces pieces = pieces_of(rows, pattern);
  pieces.domain.piece.by_metis = in_3d;  // in 2D its separators save less time than they take to find
  // Long rows are a separator that leaves all else on one side.
  std::array<Shared, 2> below{dissect_shared(team, pieces, {0, 1}), {}};
  Front border = shared_front(team, std::move(pieces.separators[0]), below, {}).front, root;
  border.children.pop_back();
  team.together([&] { root.children.push_back(std::move(border)); });
  return root;
}

}  // namespace fpm
