// A part of the graph of a matrix, with all that is needed to dissect it on any rank.
#pragma once

#include <limits>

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

// A piece, and what its halo stands for.
struct NamedPiece {
  Piece piece;
  std::vector<PetscInt> halo;
};

// The name of a row that a piece is not to see.
constexpr PetscInt unnamed = std::numeric_limits<PetscInt>::min();

// Whether rows with the same neighbours become one node.
enum class Twins { apart, joined };

// Collective. Sends each own row to homes[row], unless that is negative, and returns the piece that arrives. `names`
// has the global number of each local row, or any negative name for it in a halo.
NamedPiece gather_piece(const MatrixGraph& matrix, const std::vector<int>& homes, const std::vector<PetscInt>& names,
                        Twins twins);

// The same if one rank has all rows, and keeps them.
Piece whole_piece(Graph graph);

// The nodes on one side. `halo` gets the numbers that the nodes of its halo have in the whole.
Piece side_of(const Piece& whole, const std::vector<int>& sides, int side, std::vector<int>& halo);

}  // namespace fpm
