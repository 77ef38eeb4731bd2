// A block of the tree, as its parent needs it.
//
// Merges only add to the slots of a link until the link is eliminated. So a block need not meet its neighbours before
// then: it records its half of each link, and the rank that merges the two sides replays both records. Data moves
// along the edges of the tree alone.
#pragma once

#include <memory>
#include <vector>

#include "dense/pool.hpp"
#include "tree/hierarchy.hpp"
#include "tree/leaves.hpp"
#include "tree/solve/slots.hpp"

namespace fpm {

template <class Real>
using Dense = Matrix<std::complex<Real>>;

template <class Real>
using DenseView = View<std::complex<Real>>;

// A leaf's half of a link.
struct Contact {
  int leaf = 0;
  bool condensed = false;
  Run exchanged, traces;  // the slots that the leaf writes and reads, and those of its traces
  Port port;
};

// A block's half of the compression of a link.
template <class Real>
struct Reduction {
  int level = 0, block = 0, neighbour = 0;  // where it was made
  std::vector<Run> runs;                    // of the traces
  std::vector<int> places;                  // of each, among the skeleton s and then the redundant traces r
  Run skeleton;                             // it goes on in slots of its own
  Pooled<Real> weights;                     // X, with F[o, r] = F[o, s] X
  Pooled<std::complex<Real>> seen;          // F on s and r

  int rank() const { return weights.rows; }
  int redundant() const { return weights.cols; }
};

// Part of a block's link with another, which is numbered on the same level.
template <class Part>
struct Facing {
  int other = 0;
  Part part;
};

// Consecutive rows and columns of a map.
struct Range {
  int first, count;
};

// Some of the runs of a block's traces, and where they lie in its map.
struct Traces {
  std::vector<Run> runs;
  std::vector<Range> ranges;
  int count = 0;

  void append(Run run, int first) {
    runs.push_back(run);
    count += run.count;
    if (!ranges.empty() && ranges.back().first + ranges.back().count == first)
      ranges.back().count += run.count;
    else if (run.count > 0)
      ranges.push_back({first, run.count});
  }
};

// b = a[rows, cols]
template <class Real>
void extract(DenseView<Real> a, const Traces& rows, const Traces& cols, DenseView<Real> b);

template <class Real>
struct Block {
  // A run stays when it has no traces left, so that each has a partner across the link.
  std::vector<Facing<Run>> traces;
  Pooled<std::complex<Real>> map;  // F on the traces
  std::vector<Facing<std::shared_ptr<Contact>>> contacts;
  std::vector<Facing<std::shared_ptr<Reduction<Real>>>> reductions;

  // Takes over all that a child has on links which leave this block, whose number is `index` on its level.
  void inherit(const Block& child, const std::vector<Hierarchy::Block>& level_below, int index);

  // The traces that face this block, and all others.
  std::array<Traces, 2> split(int other) const;

  // All the slots of links that are still open.
  std::vector<Run> open_slots() const;

  // What it holds outside the pool, with its share of the records that other blocks hold too.
  double bytes() const;

  // For MPI, in whole words of 8 bytes.
  std::vector<char> packed();
  static Block unpacked(const std::vector<char>& bytes, Pool& pool);
};

}  // namespace fpm
