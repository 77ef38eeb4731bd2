// A block of the tree while it waits to be merged.
//
// A solve works on numbered slots, each with one number per right-hand side. Merges only add to the slots of a link
// until the link is eliminated. So a block need not meet its neighbours before then: it records its half of each link,
// and the rank that merges the two sides replays both records. Data moves along the edges of the tree alone.
#pragma once

#include <vector>

#include "tree/leaves.hpp"

namespace fpm {

template <class Real>
using Dense = Matrix<std::complex<Real>>;

template <class Real>
using DenseView = View<std::complex<Real>>;

// Everywhere below, `facing` is the block across the link, numbered on the level of the block that holds the record.
struct Trace {
  int slot, facing;
  PetscInt row;
};

// A leaf's half of a link. It has two runs of slots: those that the leaf reads and writes, then those of its traces.
struct Contact {
  int facing = 0, leaf = 0, first_slot = 0;
  bool condensed = false;
  Port port;

  int size() const { return length(port.rows); }
};

// A block's half of the compression of a link.
template <class Real>
struct Reduction {
  int facing = 0;
  int level = 0, block = 0, neighbour = 0;  // where it was made
  std::vector<int> slots;                   // of the skeleton s, then of the redundant traces r
  int first_new_slot = 0;                   // the skeleton goes on in slots of its own
  Matrix<Real> weights;                     // X, with F[o, r] = F[o, s] X
  Dense<Real> seen;                         // F on `slots`

  int rank() const { return weights.rows; }
  int redundant() const { return weights.cols; }
};

template <class Real>
struct Block {
  std::vector<Trace> traces;
  Dense<Real> map;  // F on the traces
  std::vector<Contact> contacts;
  std::vector<Reduction<Real>> reductions;

  // All the slots of links that are still open, in a fixed order.
  std::vector<int> open_slots() const;

  // Renames open_slots() to consecutive numbers.
  void renumber_slots(int first);

  // For MPI, in whole words of 8 bytes.
  std::vector<char> packed();
  static Block unpacked(const std::vector<char>& bytes);
};

}  // namespace fpm
