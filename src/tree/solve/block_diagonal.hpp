// A block diagonal matrix that someone else owns.
#pragma once

#include "dense/streamed.hpp"
#include "tree/block.hpp"

namespace fpm {

template <class Real>
struct BlockDiagonal {
  using T = std::complex<Real>;

  List<int> orders;
  T* values = nullptr;

  // Blocks of zeros with these orders.
  static BlockDiagonal zeros(Arena& lists, Arena& arena, const std::vector<int>& orders) {
    std::size_t entries = 0;
    for (const int order : orders) entries += static_cast<std::size_t>(order) * order;
    const BlockDiagonal result{store(lists, orders), static_cast<T*>(arena.allocate(entries * sizeof(T)))};
    std::fill_n(result.values, entries, T{});
    return result;
  }

  // Calls visit(first row, block).
  template <class Visit>
  void for_each(Visit&& visit) const {
    T* next = values;
    int first = 0;
    for (const int order : orders) {
      const View<T> block(next, order, order);
      visit(first, block);
      next += block.size();
      first += order;
    }
  }

  void invert_blocks() const {
    for_each([](int, View<T> a) {
      if (a.rows != 2) return invert(a);
      const Complex determinant = times<double>(a(0, 0), a(1, 1)) - times<double>(a(0, 1), a(1, 0));
      const T scale(std::conj(determinant) * (1 / times(determinant, std::conj(determinant)).real()));
      std::swap(a(0, 0), a(1, 1));
      for (int i = 0; i < 4; ++i) a.data[i] = times(a.data[i], i == 0 || i == 3 ? scale : -scale);
    });
  }

  // y += x op(this)
  template <class W>
  void multiply(View<W> x, Op op, View<W> y, Direction direction) const {
    for_each([&](int first, View<T> a) {
      multiply_add(1, x.columns(first, a.rows), a, op, y.columns(first, a.rows), direction);
    });
  }
};

}  // namespace fpm
