// A solve works on slots, each with one number per right-hand side. Every block of the hierarchy has a page of them.
// So a slot has the same name on all ranks and in all set-ups, and a solve needs room only for the pages that it
// visits.
#pragma once

#include <array>
#include <cstring>
#include <vector>

#include "dense/algebra.hpp"
#include "tree/solve/meetings.hpp"
#include "tree/solve/route.hpp"

namespace fpm {

// Consecutive slots.
struct Run {
  int page = 0, first = 0, count = 0;

  bool operator==(const Run& other) const { return page == other.page && first == other.first; }
};

inline int slots_in(List<Run> runs) {
  int count = 0;
  for (const Run& run : runs) count += run.count;
  return count;
}

// A worker's access to the work array of a solve, which has a column per slot and a row per right-hand side.
template <class Work>
class Slots {
 public:
  using T = std::complex<Work>;

  void reset(View<T> values, const Route& route, bool transposed) {
    values_ = values;
    for (Matrix<T>& scratch : scratch_) scratch.reshape(values.rows, route.widest);
    pages_ = route.first_slots.data();
    transposed_ = transposed;
    meetings_ = route.meetings;
  }

  std::size_t bytes() const { return scratch_.size() * scratch_[0].bytes(); }
  bool transposed() const { return transposed_; }
  View<T> of(Run run) const { return values_.columns(pages_[run.page] + run.first, run.count); }

  // With right-hand sides as rows, x -> M x is a product with M', and x -> M' x one with M.
  Op applying() const { return transposed_ ? Op::plain : Op::transposed; }

  bool takes_notes() const { return meetings_ != nullptr; }

  // A step has taken out the slots that begin with this run, and its answer for them begins as `solved`.
  void note(Run first, View<T> taken, View<T> solved) const {
    if (meetings_) meetings_->note({first.page, first.first}, taken, solved);
  }

  // A point source leaves most of the tree without work on the way up.
  bool are_zero(List<Run> runs) const {
    return std::all_of(runs.begin(), runs.end(), [&](Run run) {
      const View<T> part = of(run);
      const std::size_t bytes = part.size() * sizeof(T);
      return bytes == 0 || (part(0, 0) == T{} && std::memcmp(part.data, part.data + 1, bytes - sizeof(T)) == 0);
    });
  }

  // Scratch array `which`, as it is or filled with zeros.
  View<T> scratch(int which, int count) const { return scratch_[which].columns(0, count); }
  View<T> cleared(int which, int count) const {
    const View<T> part = scratch(which, count);
    std::fill_n(part.data, part.size(), T{});
    return part;
  }

  // Between some slots and consecutive columns.
  View<T> get(List<Run> runs, View<T> part) const {
    pair_up(runs, part, [](const T* slots, T* entries, std::size_t count) { std::copy_n(slots, count, entries); });
    return part;
  }
  void set(List<Run> runs, View<T> part) const {
    pair_up(runs, part, [](T* slots, const T* entries, std::size_t count) { std::copy_n(entries, count, slots); });
  }
  void add(List<Run> runs, View<T> part) const {
    pair_up(runs, part, [](T* __restrict slots, const T* __restrict entries, std::size_t count) {
      for (std::size_t i = 0; i < count; ++i) slots[i] += entries[i];
    });
  }

  // The same, where the ith slot goes with column places[i].
  View<T> get(List<Run> runs, const int* places, View<T> part) const {
    pair_up(runs, places, part, [](const T* slot, T* entry, std::size_t bytes) { std::memcpy(entry, slot, bytes); });
    return part;
  }
  void set(List<Run> runs, const int* places, View<T> part) const {
    pair_up(runs, places, part, [](T* slot, const T* entry, std::size_t bytes) { std::memcpy(slot, entry, bytes); });
  }

 private:
  template <class Visit>
  void pair_up(List<Run> runs, View<T> part, const Visit& visit) const {
    T* entries = part.data;
    for (const Run& run : runs) {
      const View<T> slots = of(run);
      visit(slots.data, entries, slots.size());
      entries += slots.size();
    }
  }

  template <class Visit>
  void pair_up(List<Run> runs, const int* places, View<T> part, const Visit& visit) const {
    with_count(part.rows, [&](auto rows) {
      for (const Run& run : runs) {
        T* slot = of(run).data;
        for (int i = 0; i < run.count; ++i)
          visit(slot + std::ptrdiff_t{i} * rows, part.data + std::ptrdiff_t{*places++} * rows, rows * sizeof(T));
      }
    });
  }

  View<T> values_;
  std::array<Matrix<T>, 4> scratch_;
  const int* pages_ = nullptr;
  bool transposed_ = false;
  Meetings* meetings_ = nullptr;
};

}  // namespace fpm
