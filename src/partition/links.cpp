#include "partition/links.hpp"

#include <cmath>
#include <map>

#include "matrix/place_table.hpp"
#include "partition/vertex_cover.hpp"
#include "platform/threads.hpp"

namespace fpm {
namespace {

constexpr int links_per_range = 64;

using Iterator = std::vector<Crossing>::const_iterator;

// The couplings between two leaves, as a bipartite graph.
struct Interface {
  std::array<std::vector<int>, 2> rows;  // local, by side and node
  std::vector<std::array<int, 2>> edges;

  // The order of the crossings numbers the nodes alike on every rank. Those of side 0 come in order.
  Interface(Iterator first, Iterator end, const Ghosts& ghosts) {
    PlaceTable nodes(static_cast<int>(end - first));
    edges.reserve(end - first);
    for (auto crossing = first; crossing != end; ++crossing) {
      const auto [near, far] = crossing->rows;
      if (crossing == first || near != crossing[-1].rows[0]) rows[0].push_back(ghosts.local(near));
      if (nodes.find(far) < 0) {
        nodes.add(far, length(rows[1]));
        rows[1].push_back(ghosts.local(far));
      }
      edges.push_back({length(rows[0]) - 1, nodes.find(far)});
    }
  }

  LinkSide cut(int side) const {
    LinkSide link;
    link.traces.reserve(rows[side].size());
    link.couplings.reserve(edges.size());
    for (const int row : rows[side]) link.traces.push_back({row, 0});
    for (const auto& edge : edges) link.couplings.push_back({edge[side], rows[1 - side][edge[1 - side]]});
    return link;
  }

  LinkSide shared() const {
    const auto cover = smallest_cover({length(rows[0]), length(rows[1])}, edges);
    LinkSide link;
    std::array<std::vector<int>, 2> traces = rows;
    for (const int side : {0, 1})
      for (int node = 0; node < length(rows[side]); ++node) {
        traces[side][node] = length(link.traces);
        if (cover[side][node]) link.traces.push_back({rows[side][node], 0});
      }
    link.couplings.reserve(edges.size());
    for (const auto& edge : edges) {
      const int side = cover[0][edge[0]] ? 0 : 1;
      link.couplings.push_back({traces[side][edge[side]], rows[1 - side][edge[1 - side]]});
    }
    return link;
  }
};

// Finds the links of this rank's leaves by the numbers of the leaves.
class Directory {
 public:
  Directory(const Partition& partition, Links& links) : links_(links), places_(partition.hierarchy.blocks(0), -1) {
    for (int i = 0; i < length(partition.leaves); ++i) places_[partition.leaves[i]] = i;
  }

  // Null for a leaf of another rank. A link that is not there yet is added.
  LinkSide* side(int leaf, int neighbour) const {
    if (places_[leaf] < 0) return nullptr;
    std::vector<LinkSide>& sides = links_[places_[leaf]];
    auto at = std::partition_point(sides.begin(), sides.end(),
                                   [&](const LinkSide& side) { return side.neighbour < neighbour; });
    if (at == sides.end() || at->neighbour != neighbour) at = sides.insert(at, {neighbour, {}, {}});
    return &*at;
  }

 private:
  Links& links_;
  std::vector<int> places_;
};

void add_chains(int border, const std::vector<Crossing>& crossings, const std::vector<Chain>& chains,
                const Ghosts& ghosts, const Directory& directory) {
  struct Place {
    int neighbour, trace;
  };
  std::map<std::pair<int, PetscInt>, Place> onward;  // by leaf and long row
  for (const auto& [row, leaves, couplings] : chains)
    for (int i = 0; i < length(leaves); ++i) {
      const int next = i + 1 < length(leaves) ? leaves[i + 1] : border;
      const auto add = [&, row = row, mean = 1.0F * couplings / length(leaves)](LinkSide* side) {
        if (side) side->traces.push_back({ghosts.local(row), mean});
        return side ? length(side->traces) - 1 : -1;
      };
      add(directory.side(next, leaves[i]));
      if (const int trace = add(directory.side(leaves[i], next)); trace >= 0) onward[{leaves[i], row}] = {next, trace};
    }
  for (const auto& [leaves, rows] : crossings) {
    if (leaves[1] != border) continue;
    const auto [neighbour, trace] = onward.at({leaves[0], rows[1]});
    directory.side(leaves[0], neighbour)->couplings.push_back({trace, ghosts.local(rows[0])});
  }
}

}  // namespace

std::vector<Chain> chains_of(MPI_Comm comm, const Partition& partition, const std::vector<Crossing>& crossings) {
  if (partition.border < 0) return {};
  struct Reach {
    PetscInt row;
    int leaf, couplings;
  };
  std::vector<Reach> reaches;
  collectively(comm, [&] {
    std::map<std::pair<PetscInt, int>, int> counts;
    for (const auto& [leaves, rows] : crossings)
      if (leaves[1] == partition.border) ++counts[{rows[1], leaves[0]}];
    for (const auto& [where, count] : counts) reaches.push_back({where.first, where.second, count});
  });
  reaches = joined(comm, reaches);
  std::vector<Chain> chains;
  collectively(comm, [&] {
    std::sort(reaches.begin(), reaches.end(),
              [](const Reach& a, const Reach& b) { return std::pair(a.row, a.leaf) < std::pair(b.row, b.leaf); });
    for (const auto& [row, leaf, couplings] : reaches) {
      if (chains.empty() || chains.back().row != row) chains.push_back({row, {}});
      chains.back().leaves.push_back(leaf);
      chains.back().couplings += couplings;
    }
  });
  return chains;
}

Links links_of(const Partition& partition, const std::vector<Crossing>& crossings, const std::vector<Chain>& chains,
               const Ghosts& ghosts, LinkKind kind) {
  Links links(partition.leaves.size());
  const Directory directory(partition, links);
  std::vector<std::array<Iterator, 2>> spans;
  for (auto first = crossings.begin(), end = first; first != crossings.end(); first = end) {
    end = end_of_link(first, crossings.end());
    if (first->leaves[1] == partition.border) continue;
    spans.push_back({first, end});
    for (const int side : {0, 1}) directory.side(first->leaves[side], first->leaves[1 - side]);
  }
  const auto fill_in = [&](int first_span, int end_span) {
    for (int span = first_span; span < end_span; ++span) {
      const auto [first, end] = spans[span];
      const Interface interface(first, end, ghosts);
      const LinkSide shared = kind == LinkKind::shared ? interface.shared() : LinkSide{};
      for (const int side : {0, 1})
        if (LinkSide* link = directory.side(first->leaves[side], first->leaves[1 - side])) {
          LinkSide found = kind == LinkKind::shared ? shared : interface.cut(side);
          link->traces = std::move(found.traces);
          link->couplings = std::move(found.couplings);
        }
    }
  };
  parallel_ranges(length(spans), fill_in, links_per_range);
  add_chains(partition.border, crossings, chains, ghosts, directory);
  return links;
}

}  // namespace fpm
