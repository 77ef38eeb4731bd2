// A block diagonal matrix. On a five-point grid, D is one with blocks of order 2.
#pragma once

#include <vector>

#include "dense/algebra.hpp"
#include "tree/block.hpp"

namespace fpm {

template <class Real>
class BlockDiagonal {
 public:
  using T = std::complex<Real>;

  // Makes blocks of zeros with these orders.
  explicit BlockDiagonal(std::vector<int> orders = {}) : orders_(std::move(orders)) {
    std::size_t entries = 0;
    for (const int order : orders_) entries += static_cast<std::size_t>(order) * order;
    values_.resize(entries);
  }

  std::size_t bytes() const { return values_.size() * sizeof(T); }

  // Calls visit(first row, block).
  template <class Visit>
  void for_each(Visit&& visit) {
    T* values = values_.data();
    int first = 0;
    for (const int order : orders_) {
      const View<T> block(values, order, order);
      visit(first, block);
      values += block.size();
      first += order;
    }
  }

  void invert_blocks() {
    for_each([](int, View<T> a) {
      if (a.rows != 2) return invert(a);
      const T scale = T(1) / (times(a(0, 0), a(1, 1)) - times(a(0, 1), a(1, 0)));
      std::swap(a(0, 0), a(1, 1));
      for (int i = 0; i < 4; ++i) a.data[i] = times(a.data[i], i == 0 || i == 3 ? scale : -scale);
    });
  }

  // y += x op(this)
  template <class W>
  void multiply(View<W> x, Op op, View<W> y) {
    for_each([&](int first, View<T> a) {
      if (a.rows != 2) return multiply_add(1, x.columns(first, a.rows), a, op, y.columns(first, a.rows));
      const W* __restrict from = x.column(first);
      W* __restrict to = y.column(first);
      const W a00 = a(0, 0), a11 = a(1, 1), a01 = a.data[op == Op::plain ? 2 : 1],
              a10 = a.data[op == Op::plain ? 1 : 2];
      for (int i = 0; i < x.rows; ++i) {
        const W x0 = from[i], x1 = from[x.stride + i];
        to[i] += times(x0, a00) + times(x1, a10);
        to[y.stride + i] += times(x0, a01) + times(x1, a11);
      }
    });
  }

 private:
  std::vector<int> orders_;
  std::vector<T> values_;
};

}  // namespace fpm
