// What the tree knows about leaves. With F the leaves' maps from incident traces g to field traces, and K the links'
// maps from field traces to incident traces, the tree solves (D - F) g = t, where D = inv(K).
#pragma once

#include <functional>
#include <vector>

#include "dense/matrix.hpp"
#include "support/compat.hpp"

namespace fpm {

// How to run one solve.
struct Pass {
  bool transposed = false;
  bool single = false;  // may compute in single precision, which is faster but not exactly linear
};

// A leaf's half of its link with one neighbour: some of its traces, and their rows of K.
// On a shared link the ith traces of the two ports are copies of one unknown u, and g_a + g_b = 2 T u. There is then
// no K: `diagonal` holds T, and D = [1 1; 1 1] / (2 T).
struct Port {
  struct Coupling {
    int trace;     // in this port
    PetscInt row;  // names a trace of the neighbour's port
    Complex value;
  };
  int neighbour = 0;
  std::vector<PetscInt> rows;     // the matrix row at which each field trace is taken
  std::vector<Complex> diagonal;  // of K
  std::vector<Coupling> couplings;
  bool shared = false;
};

struct LeafMap {
  int leaf = 0;
  std::vector<Port> ports;
  AnyView map;  // F on the traces of all ports in turn

  // In a solve, a plain leaf gives t and gets g. A condensed leaf gives sources r on its traces, with t = F r, and gets
  // the field traces D g. It then never applies F, and need not store it.
  bool condensed = false;
};

// Any worker may call it.
class MapSink {
 public:
  virtual ~MapSink() = default;
  // A study of one block needs only the leaves inside it.
  virtual bool wants(int leaf) const = 0;
  // The map is valid during the call only.
  virtual void add(LeafMap leaf) = 0;
  // What the calling worker has added: factors, and maps that wait for their siblings.
  virtual double stored_bytes() = 0;
};

// How many leaves are factored in which way, for -ksp_view.
struct LeafCensus {
  double native_single = 0, native_double = 0, by_ksp = 0;
  double bytes = 0, work_bytes = 0;  // of the factors, and of the arrays that solves have needed

  void operator+=(const LeafCensus& more) {
    native_single += more.native_single;
    native_double += more.native_double;
    by_ksp += more.by_ksp;
    bytes += more.bytes;
    work_bytes += more.work_bytes;
  }
};

class Fields;

// The traces of the leaf in a region, with a row per right-hand side, until the same worker's next call. They have no
// rows if the solve leaves that region out.
using TracesOf = std::function<AnyView(int region)>;

// For leaves that keep a column per right-hand side, with trace i in row rows[i].
inline void take_traces(View<Complex> columns, const std::vector<int>& rows, AnyView traces) {
  const auto take = [&](auto to) {
    for (int j = 0; j < to.rows; ++j)
      for (int i = 0; i < to.cols; ++i) to(j, i) = columns(rows[i], j);
  };
  std::visit(take, traces);
}

inline void add_traces(AnyView traces, const std::vector<int>& rows, View<Complex> columns) {
  const auto add = [&](auto from) {
    for (int j = 0; j < from.rows; ++j)
      for (int i = 0; i < from.cols; ++i) columns(rows[i], j) += Complex(from(j, i));
  };
  std::visit(add, traces);
}

// The factored leaves of one rank. A kind of leaf hands the map of each to a MapSink as it is constructed, in any
// order. Nothing here communicates.
class Leaves {
 public:
  virtual ~Leaves() = default;
  virtual LeafCensus census() const = 0;

  // Reads the sources, and writes what they cause to the traces, which start as zeros.
  virtual void source_up(Fields& fields, const TracesOf& traces, Pass pass) = 0;

  // Adds the solution that belongs to the same sources and the tree's answer.
  virtual void solution_down(Fields& fields, const TracesOf& traces, Pass pass) = 0;
};

}  // namespace fpm
