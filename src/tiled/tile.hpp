// Tiles that are dense or of low rank, while they are worked on.
#pragma once

#include <optional>

#include "tiled/padded.hpp"

namespace fpm {

// It is `left`, or left * right. The columns of a low-rank left are orthonormal.
template <class T>
struct Tile {
  Padded<T> left;
  std::optional<Padded<T>> right;

  // By term of the product: the size of the largest from it on. A dense tile is one term. Empty if not measured.
  std::vector<RealOf<T>> sizes;
};

// A tile in the transposed role. It is `left`, or left * right'.
template <class T>
struct FacingTile : Tile<T> {};

// No row of the difference is longer than `tol`. It stays dense where that takes fewer numbers.
template <class T>
Tile<T> compressed(Padded<T> a, double tol);

template <class T>
void measure(Tile<T>& tile);
template <class T>
void measure(FacingTile<T>& tile);

// c -= sum of a[k] b[k]'. Of measured tiles it leaves out the terms whose products are negligible at this tolerance.
template <class T>
void subtract_products(const Tile<T>* a, const FacingTile<T>* b, int count, double tol, View<T> c, Part part);

}  // namespace fpm
