// The work array of a solve: a column per slot, and a row per right-hand side.
#pragma once

#include <array>
#include <vector>

#include "dense/algebra.hpp"

namespace fpm {

template <class Work>
class Slots {
 public:
  using T = std::complex<Work>;

  // No step may handle more than `widest` slots at once.
  void reset(int right_hand_sides, int slots, int widest, bool transposed) {
    values_.reshape(right_hand_sides, slots);
    std::fill_n(values_.data, values_.size(), T{});
    for (Matrix<T>& scratch : scratch_) scratch.reshape(right_hand_sides, widest);
    transposed_ = transposed;
  }

  bool transposed() const { return transposed_; }
  View<T> values() const { return values_; }

  // With right-hand sides as rows, x -> M x is a product with M', and x -> M' x one with M.
  Op applying() const { return transposed_ ? Op::plain : Op::transposed; }

  // Scratch array `which`, filled with zeros or with some slots.
  View<T> cleared(int which, int count) const {
    const View<T> part = scratch_[which].columns(0, count);
    std::fill_n(part.data, part.size(), T{});
    return part;
  }
  View<T> gather(int which, const std::vector<int>& slots) const {
    const View<T> part = scratch_[which].columns(0, length(slots));
    pair_up(slots, part, [](Work slot, Work& entry) { entry = slot; });
    return part;
  }

  void set(const std::vector<int>& slots, View<T> part) const {
    pair_up(slots, part, [](Work& slot, Work entry) { slot = entry; });
  }
  void add(const std::vector<int>& slots, View<T> part) const {
    pair_up(slots, part, [](Work& slot, Work entry) { slot += entry; });
  }

  // Calls combine(slot, entry) for real and imaginary parts alike.
  template <class Combine>
  void pair_up(const std::vector<int>& slots, View<T> part, const Combine& combine) const {
    const auto run = [&, values = View<T>(values_), places = slots.data()](auto rows) {
      for (int j = 0; j < part.cols; ++j) {
        combine_parts(reinterpret_cast<Work*>(values.column(places[j])), reinterpret_cast<Work*>(part.column(j)),
                      2 * rows, combine);
      }
    };
    // The usual counts are known to the compiler.
    if (part.rows == 1) return run(std::integral_constant<int, 1>{});
    if (part.rows == 8) return run(std::integral_constant<int, 8>{});
    run(part.rows);
  }

 private:
  template <class Combine>
  static void combine_parts(Work* __restrict slot, Work* __restrict entry, int count, const Combine& combine) {
    for (int i = 0; i < count; ++i) combine(slot[i], entry[i]);
  }

  Matrix<T> values_;
  std::array<Matrix<T>, 4> scratch_;
  bool transposed_ = false;
};

// A point source leaves most of the tree without work on the way up.
template <class T>
bool is_zero(View<T> part) {
  return std::all_of(part.data, part.data + part.size(), [](T value) { return value == T{}; });
}

}  // namespace fpm
