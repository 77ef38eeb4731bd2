// Between the ring of a natively factored leaf and the tree. Most such leaves are condensed: they keep only the
// elimination of the interior, and that is real wherever the medium is lossless. An interior near a resonance would
// amplify the tree's errors that way, so such a leaf is plain, and also keeps F on its ring.
#pragma once

#include "dense/inverse.hpp"
#include "leaf/impedance/leaf_shape.hpp"
#include "support/worker.hpp"

namespace fpm {

// The tree's errors in a condensed leaf grow with the square of the size of its Schur complement.
constexpr double largest_condensed = 20;

// Calls visit(value, trace), with the traces from their row `first` on. Values have a row per right-hand side and a
// column per place, and may go on beyond the places that have traces. A condensed leaf uses a place's first trace only.
template <class T, class Visit>
void pair_with_traces(const Ring& ring, bool condensed, View<T> values, AnyView traces, int first, const Visit& visit) {
  const auto pair_with = [&](auto all) {
    if (all.rows == 0) return;
    with_count(values.rows, [&](auto rows) {
      const auto both = [&](T* __restrict value, auto* __restrict trace) {
        for (int row = 0; row < rows; ++row) visit(value[row], trace[row]);
      };
      if (condensed)
        for (int place = 0; place < ring.size(); ++place)
          both(values.column(place), &all(first, ring.first_trace[place]));
      else
        for (int trace = 0; trace < ring.traces(); ++trace)
          both(values.column(ring.place_of_trace[trace]), &all(first, trace));
    });
  };
  std::visit(pair_with, traces);
}

template <class Real>
struct RingExchange {
  const Ring* ring = nullptr;
  Inverse<Real> map;  // of a plain leaf

  bool condensed() const { return map.order() == 0; }

  // Hands the condensed sources to the traces. The scratch array has their shape.
  template <class T>
  void send(View<T> sources, View<T> scratch, bool transposed, AnyView traces) const {
    if (!condensed()) apply_map(sources, transposed, scratch);
    pair_with_traces(*ring, condensed(), condensed() ? sources : scratch, traces, 0,
                     [](T& value, auto& trace) { trace = value; });
  }

  // Replaces the condensed sources by the solution, given the tree's answer.
  template <class T>
  void receive(View<T> values, View<T> scratch, bool transposed, AnyView traces) const {
    if (condensed())
      return pair_with_traces(*ring, true, values, traces, 0, [](T& value, auto& trace) { value = trace; });
    pair_with_traces(*ring, false, values, traces, 0, [](T& value, auto& trace) { value += T(trace); });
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
struct WorkerMemory {
  Arena factors;
  Buffer staging, lanes;  // in a solve
};
using NativeMemory = PerWorker<WorkerMemory>;

}  // namespace fpm
