// Products with factors that lie one behind the other in memory, and that a solve reads once, in one direction.
#pragma once

#include <array>

#include "dense/algebra.hpp"

namespace fpm {

// The value is how far to prefetch.
enum Direction : std::ptrdiff_t { forwards = 16 << 10, backwards = -forwards };

// Calls visit(first, count) for the pieces of a range in this direction.
template <class Visit>
void for_each_piece(int total, int piece, Direction direction, const Visit& visit) {
  if (total <= piece) return visit(0, total);
  const int pieces = (total + piece - 1) / piece;
  for (int i = 0; i < pieces; ++i) {
    const int first = piece * (direction == forwards ? i : pieces - 1 - i);
    visit(first, std::min(piece, total - first));
  }
}

// c += sign * a * op(b), by so few columns of b at a time that the prefetches stay ahead.
template <class T, class B>
void multiply_streamed(int sign, View<T> a, View<B> b, Op op, View<T> c, Direction direction) {
  constexpr int tiles = 12;  // columns that fill whole tiles of every kernel
  const int fitting = static_cast<int>(forwards / (tiles * sizeof(B))) / std::max(b.rows, 1);
  const int width = tiles * std::max(fitting, op == Op::plain ? 1 : 2);
  for_each_piece(b.cols, width, direction, [&](int j, int count) {
    if (op == Op::plain)
      multiply_add(sign, a, b.columns(j, count), op, c.columns(j, count), direction);
    else
      multiply_add(sign, a.columns(j, count), b.columns(j, count), op, c, direction);
  });
}

// The same for b = diag(parts[0], parts[1]).
template <class T, class B>
void multiply_diagonal(int sign, View<T> a, const std::array<View<B>, 2>& parts, Op op, View<T> c,
                       Direction direction) {
  for_each_piece(2, 1, direction, [&](int part, int) {
    const View<B> b = parts[part];
    const int row = part * parts[0].rows, column = part * parts[0].cols;
    if (op == Op::plain)
      multiply_streamed(sign, a.columns(row, b.rows), b, op, c.columns(column, b.cols), direction);
    else
      multiply_streamed(sign, a.columns(column, b.cols), b, op, c.columns(row, b.rows), direction);
  });
}

}  // namespace fpm
