#include "fronts/plan/domains.hpp"

#include <map>

#include "fronts/plan/band.hpp"
#include "partition/graph/bisection.hpp"
#include "partition/graph/clusters.hpp"
#include "partition/graph/separator.hpp"
#include "support/delivery.hpp"

namespace fpm {
namespace {

// More clusters make a thinner band, and a larger graph of their own.
constexpr double clusters_per_rank = 256, fewest_clusters = 4096;

// Each is tried by one rank of a team. Distances find the diagonal cuts that suit a seven-point grid.
constexpr std::array ways{CoarseCut::by_metis, CoarseCut::by_distances};
constexpr int way_count = ways.size();

struct Verdict {
  PetscInt row;
  int side;
};

// Cuts the rows of all teams of one level. All methods are collective.
class LevelCut {
 public:
  // `sizes` has the ranks of the team that starts at each rank.
  LevelCut(const MatrixGraph& matrix, const Pattern& pattern, const Domains& domains, const std::vector<int>& sizes)
      : matrix_(matrix), pattern_(pattern), homes_(domains.homes), comm_(matrix.ghosts.comm()), sizes_(sizes) {
    const int rank = rank_in(comm_);
    while (team_ + sizes[team_] <= rank) team_ += sizes[team_];
    way_ = sizes[team_] > 1 && rank - team_ < way_count ? rank - team_ : -1;
    collectively(comm_, [&] {
      clusters_.resize(homes_.size());
      for (int row = 0; row < length(homes_); ++row)
        clusters_[row] = domains.levels[row] == Domains::inside && sizes[homes_[row]] > 1 ? unreached : left_out;
    });
    count_ = grow_clusters(matrix, std::max(clusters_per_rank * size_of(comm_), fewest_clusters), clusters_);
  }

  // By local row: 0, 1, `separating` or `left_out`.
  std::vector<int> sides() {
    cut_clusters();
    NamedPiece band;
    for (int way = 0; way < way_count; ++way)
      if (NamedPiece arrived = gather_band(way); way == way_) band = std::move(arrived);
    std::vector<double> costs;
    std::vector<int> band_sides;
    const std::vector<Verdict> starts = starts_in_bands();
    collectively(comm_, [&] {
      costs.resize(size_of(comm_));
      if (way_ < 0) return;
      BandCut cut = cut_band(band, by_node(band.piece, starts), anchors_, sizes_[team_]);
      costs[rank_in(comm_)] = cut.cost;
      band_sides = std::move(cut.sides);
    });
    reduce(comm_, costs.data(), costs.size(), MPI_SUM);
    const auto best_way = [&](int team) {
      return static_cast<int>(std::min_element(&costs[team], &costs[team] + way_count) - &costs[team]);
    };

    const std::vector<Verdict> verdicts = deliver<Verdict>(comm_, [&](auto& parcels) {
      if (way_ < 0 || way_ != best_way(team_)) return;
      auto row = band.piece.rows.begin();
      for (int node = 0; node < band.piece.size(); ++node)
        for (int i = 0; i < band.piece.weights[node]; ++i, ++row)
          parcels[pattern_.owner(*row)].push_back({*row, band_sides[node]});
    });
    std::vector<int> result = std::move(clusters_);
    for (int row = 0; row < matrix_.graph.size(); ++row)
      if (result[row] >= 0) result[row] = zones_[way_count * result[row] + best_way(homes_[row])];
    for (const auto& [row, side] : verdicts) result[matrix_.ghosts.local(row)] = side;
    matrix_.ghosts.update(result);
    place_unreached(matrix_, 2, result);
    return result;
  }

 private:
  int zone(int row, int way) const { return clusters_[row] < 0 ? -1 : zones_[way_count * clusters_[row] + way]; }
  Load load_of(int row) const {
    return {1, std::min(matrix_.graph[row].size() + 1.0, pattern_.longest_ordinary_row())};
  }

  // The graph of a team's clusters goes to the ranks that try a way, and all ranks learn what those decide.
  void cut_clusters() {
    struct Share {
      int cluster;
      Load load;
    };
    std::map<int, std::pair<int, Load>> own;  // by cluster: its team, and its load on this rank
    const std::vector<Share> shares = deliver<Share>(comm_, [&](auto& parcels) {
      for (int row = 0; row < matrix_.graph.size(); ++row)
        if (clusters_[row] >= 0)
          own.try_emplace(clusters_[row], homes_[row], Load{}).first->second.second += load_of(row);
      for (const auto& [cluster, found] : own)
        for (int way = 0; way < way_count; ++way) parcels[found.first + way].push_back({cluster, found.second});
    });
    std::vector<std::array<int, 2>> edges = deliver<std::array<int, 2>>(comm_, [&](auto& parcels) {
      for (const std::array<int, 2>& edge : edges_of_clusters(matrix_.graph, clusters_))
        for (int way = 0; way < way_count; ++way) parcels[own.at(edge[0]).first + way].push_back(edge);
    });
    collectively(comm_, [&] {
      zones_.resize(std::size_t{way_count} * count_);
      if (way_ < 0) return;
      std::vector<int> nodes(count_, -1), members;
      std::vector<Load> loads;
      for (const auto& [cluster, load] : shares) {
        if (nodes[cluster] < 0) nodes[cluster] = length(members), members.push_back(cluster), loads.emplace_back();
        loads[nodes[cluster]] += load;
      }
      for (std::array<int, 2>& edge : edges) edge = {nodes[edge[0]], nodes[edge[1]]};
      const std::vector<int> zones =
          zones_of(graph_of(length(members), std::move(edges)), weights_of(loads), sizes_[team_], ways[way_]);
      for (int node = 0; node < length(members); ++node) zones_[way_count * members[node] + way_] = zones[node];
      anchors_ = anchors_of(loads, zones);
    });
    reduce(comm_, zones_.data(), zones_.size(), MPI_SUM);
  }

  NamedPiece gather_band(int way) const {
    std::vector<int> homes;
    std::vector<PetscInt> names;
    collectively(comm_, [&] {
      for (int row = 0; row < length(clusters_); ++row) {
        const int own = zone(row, way);
        homes.push_back(own >= in_band ? homes_[row] + way : -1);
        names.push_back(own >= in_band ? matrix_.ghosts.global(row) : own >= 0 ? name_of_anchor(own) : unnamed);
      }
    });
    return gather_piece(matrix_, homes, names, Twins::joined);
  }

  // Of the band that this rank cuts, by ascending row.
  std::vector<Verdict> starts_in_bands() const {
    return deliver<Verdict>(comm_, [&](auto& parcels) {
      for (int row = 0; row < matrix_.graph.size(); ++row)
        for (int way = 0; way < way_count; ++way)
          if (const int side = zone(row, way) - in_band; side >= 0)
            parcels[homes_[row] + way].push_back({matrix_.ghosts.global(row), side});
    });
  }

  static std::vector<int> by_node(const Piece& piece, const std::vector<Verdict>& by_row) {
    std::vector<int> sides(piece.size());
    for (int node = 0, first = 0; node < piece.size(); first += piece.weights[node++]) {
      const auto is_before = [&](const Verdict& verdict) { return verdict.row < piece.rows[first]; };
      sides[node] = std::partition_point(by_row.begin(), by_row.end(), is_before)->side;
    }
    return sides;
  }

  const MatrixGraph& matrix_;
  const Pattern& pattern_;
  const std::vector<int>& homes_;
  MPI_Comm comm_;
  const std::vector<int>& sizes_;
  int team_ = 0, way_ = -1;  // of this rank
  int count_ = 0;
  std::vector<int> clusters_;        // by local row
  std::vector<int> zones_;           // by cluster and way
  std::array<double, 2> anchors_{};  // of this rank's band
};

}  // namespace

Domains domains_of(const MatrixGraph& matrix, const Pattern& pattern) {
  MPI_Comm comm = matrix.ghosts.comm();
  Domains domains;
  std::vector<int> sizes;
  collectively(comm, [&] {
    domains.homes.resize(matrix.ghosts.own() + matrix.ghosts.count());
    domains.levels.resize(domains.homes.size(), Domains::inside);
    sizes.resize(size_of(comm));
  });
  for (int row = 0; row < matrix.graph.size(); ++row)
    if (matrix.graph[row].size() > pattern.longest_ordinary_row()) domains.levels[row] = 0;
  matrix.ghosts.update(domains.levels);

  for (sizes[0] = length(sizes); sizes[0] > 1;) {
    const std::vector<int> sides = LevelCut(matrix, pattern, domains, sizes).sides();
    ++domains.last_level;
    for (int row = 0; row < length(sides); ++row)
      if (sides[row] == separating)
        domains.levels[row] = domains.last_level;
      else if (sides[row] == 1)
        domains.homes[row] += middle_of(0, sizes[domains.homes[row]]);
    for (int first = 0, end = 0; first < length(sizes); first = end) {
      end = first + sizes[first];
      const int middle = middle_of(first, end);
      sizes[first] = middle - first;
      if (middle < end) sizes[middle] = end - middle;
    }
  }
  return domains;
}

}  // namespace fpm
