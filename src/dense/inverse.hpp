// An inverse that is kept for solves. Of a symmetric one it keeps panels of columns from the diagonal down.
#pragma once

#include "dense/streamed.hpp"

namespace fpm {

template <class Real>
class Inverse {
 public:
  using T = std::complex<Real>;

  Inverse() = default;

  // Keeps a copy of `a`, which has been inverted.
  Inverse(View<T> a, bool symmetric, Arena& arena)
      : order_(a.rows), width_(symmetric ? panel_width : std::max(a.rows, 1)) {
    values_ = static_cast<T*>(arena.allocate(entries_before(order_) * sizeof(T)));
    for_each_piece(order_, width_, forwards,
                   [&](int j, int count) { copy_block(a.block(j, j, order_ - j, count), panel(j, count)); });
  }

  int order() const { return order_; }

  // y += x op(this)
  template <class W>
  void multiply(View<W> x, Op op, View<W> y, Direction direction) const {
    if (width_ >= order_) return multiply_streamed(1, x, panel(0, order_), op, y, direction);
    for_each_piece(order_, width_, direction, [&](int j, int count) {
      const View<T> part = panel(j, count), below = part.block(count, 0, part.rows - count, count);
      multiply_add(1, x.columns(j, part.rows), part, Op::plain, y.columns(j, count), direction);
      multiply_add(1, x.columns(j, count), below, Op::transposed, y.columns(j + count, below.rows), 0);
    });
  }

 private:
  static constexpr int panel_width = 8;

  // Column j lacks the rows above its panel.
  std::size_t entries_before(std::size_t j) const {
    const std::size_t panels = j / width_, whole = panels * width_;
    return j * order_ - whole * (whole - width_) / 2 - (j - whole) * whole;
  }

  View<T> panel(int j, int count) const { return {values_ + entries_before(j), order_ - j, count}; }

  T* values_ = nullptr;
  int order_ = 0, width_ = 1;
};

}  // namespace fpm
