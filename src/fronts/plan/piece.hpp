// A part of the graph of a matrix, with all that is needed to dissect it on any rank.
#pragma once

#include "fronts/team.hpp"
#include "partition/graph/graph.hpp"

namespace fpm {

// A node stands for one or more rows that have the same neighbours. The nodes from graph.size() on are the halo: those
// of earlier separators that the piece reaches.
struct Piece {
  Graph graph;
  std::vector<int> weights;    // the rows of each node, also of the halo
  std::vector<PetscInt> rows;  // of each node in turn, without the halo

  // How it is cut: by METIS, else by these places of its nodes, else by distances in the graph.
  bool by_metis = true;
  std::vector<std::array<float, 3>> points;

  // A division into parts that later cuts may start from: the part of each node, between first_part and end_part.
  std::vector<int> parts;
  int first_part = 0, end_part = 0;

  int size() const { return graph.size(); }
  int halo() const { return length(weights) - size(); }
};

// Collective. The whole graph on the first rank, and nothing on the others.
Piece whole_piece(const SparseRows& rows, const Pattern& pattern);

// The nodes on one side. `halo` gets the numbers that the nodes of its halo have in the whole.
Piece side_of(const Piece& whole, const std::vector<int>& sides, int side, std::vector<int>& halo);

// Collective. Moves a piece from the first rank of a team to the first of its second half.
Piece handed_over(const Team& team, Piece piece);

}  // namespace fpm
