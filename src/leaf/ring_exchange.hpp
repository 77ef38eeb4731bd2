// Between the ring of a natively factored leaf and the tree. Most such leaves are condensed: they keep only the
// elimination of the interior, and that is real wherever the medium is lossless. An interior near a resonance would
// amplify the tree's errors that way, so such a leaf is plain, and also keeps F on its ring.
#pragma once

#include "dense/inverse.hpp"
#include "leaf/leaf_shape.hpp"

namespace fpm {

// The tree's errors in a condensed leaf grow with the square of the size of its Schur complement.
constexpr double largest_condensed = 20;

// Values have a row per right-hand side and a column per place. The ring may go on beyond the places that have traces.
template <class Real>
struct RingExchange {
  const Ring* ring = nullptr;
  int first_trace = 0;
  Inverse<Real> map;  // of a plain leaf

  bool condensed() const { return map.order() == 0; }

  // Hands the condensed sources to the tree. The scratch array has their shape.
  template <class T>
  void send(View<T> sources, View<T> scratch, bool transposed, View<Complex> traces) const {
    if (!condensed()) apply_map(sources, transposed, scratch);
    for (int row = 0; row < traces.rows; ++row)
      if (condensed())
        for (int place = 0; place < ring->size(); ++place)
          traces(row, first_trace + ring->first_trace[place]) = sources(row, place);
      else
        for (int trace = 0; trace < ring->traces(); ++trace)
          traces(row, first_trace + trace) = scratch(row, ring->place_of_trace[trace]);
  }

  // Replaces the condensed sources by the solution, given the tree's answer.
  template <class T>
  void receive(View<T> values, View<T> scratch, bool transposed, View<Complex> traces) const {
    for (int row = 0; row < traces.rows; ++row)
      if (condensed())
        for (int place = 0; place < ring->size(); ++place)
          values(row, place) = T(traces(row, first_trace + ring->first_trace[place]));
      else
        for (int trace = 0; trace < ring->traces(); ++trace)
          values(row, ring->place_of_trace[trace]) += T(traces(row, first_trace + trace));
    if (condensed()) return;
    apply_map(values, transposed, scratch);
    std::copy_n(scratch.data, values.size(), values.data);
  }

 private:
  template <class T>
  void apply_map(View<T> sources, bool transposed, View<T> field) const {
    std::fill_n(field.data, field.size(), T{});
    map.multiply(sources, transposed ? Op::plain : Op::transposed, field, forwards);
  }
};

// Memory that all native leaves of a rank share.
struct NativeMemory {
  Arena factors;
  Buffer staging, lanes, ring_values;  // in a solve
};

}  // namespace fpm
