// The links of a rank's leaves: which unknowns carry traces, and which couplings belong to each.
#pragma once

#include <vector>

#include "partition/crossings.hpp"

namespace fpm {

// A cut link has traces on all the unknowns that couple across it, on both sides, and keeps the couplings.
// A shared link has them on a smallest separator. The leaf across the link gets a copy of each of its unknowns, and the
// copy takes over the couplings.
enum class LinkKind { cut, shared };

// One leaf's side of a link. Rows are local.
struct LinkSide {
  // On a shared link, both sides list the same rows and the same couplings, in the same order.
  struct Trace {
    int row;
    // A long row has a copy in each leaf that it reaches. Links chain these copies, in tree order, to the row itself in
    // the border. A leaf lists its couplings to the row on the link that leads on. Such a trace has here the mean
    // number of couplings of a copy, and any other trace has 0.
    float chained;
  };
  struct Coupling {
    int trace, row;
  };

  int neighbour = 0;
  std::vector<Trace> traces;
  std::vector<Coupling> couplings;
};

// By leaf of this rank, and in the order of the neighbours.
using Links = std::vector<std::vector<LinkSide>>;

// The leaves that a long row reaches, as every rank knows them.
struct Chain {
  PetscInt row;
  std::vector<int> leaves;
  int couplings = 0;
};

// Collective.
std::vector<Chain> chains_of(MPI_Comm comm, const Partition& partition, const std::vector<Crossing>& crossings);

// The ghosts must cover the rows of the crossings. A partition with a border needs shared links.
Links links_of(const Partition& partition, const std::vector<Crossing>& crossings, const std::vector<Chain>& chains,
               const Ghosts& ghosts, LinkKind kind);

}  // namespace fpm
