// The exchange of traces between two siblings, M = inv(D - F) = K + K F K + K F K F K + ..., where F is block diagonal
// with each sibling's map on their link. Operands have a row per right-hand side.
#pragma once

#include <array>
#include <vector>

#include "dense/algebra.hpp"
#include "tree/block.hpp"

namespace fpm {

struct SeriesControl {
  double tolerance;
  int most_exchanges;
};

template <class Real>
struct SparseEntry {
  int row, column;
  std::complex<Real> value;
};

// Set-up finds the number of terms that meets the tolerance, and every solve sums as many. So a solve is linear.
template <class Real>
class Series {
 public:
  Series() = default;
  Series(std::vector<SparseEntry<Real>> k, std::array<DenseView<Real>, 2> maps) : k_(std::move(k)), maps_(maps) {}

  // Returns x M', and sets the number of exchanges. Throws if the series diverges or is too slow.
  Dense<Real> calibrate(DenseView<Real> x, SeriesControl control);

  int exchanges() const { return exchanges_; }
  std::size_t bytes() const { return sizeof *this + k_.capacity() * sizeof k_[0]; }

  // y += x op(M). Overwrites x and the scratch array, which has the same shape.
  template <class W>
  void sum(View<W> x, Op op, View<W> y, View<W> scratch) const {
    for (int exchange = 0; exchange < exchanges_; ++exchange) add_term(x, op, y, scratch);
  }

 private:
  // The field traces become incident traces, which are added to the sum and cause the next field traces.
  template <class W>
  void add_term(View<W> field, Op op, View<W> sum, View<W> incident) const {
    fill(incident, W{});
    for (const auto& [row, column, value] : k_)
      for (int i = 0; i < field.rows; ++i)
        incident(i, op == Op::plain ? column : row) += times(W(value), field(i, op == Op::plain ? row : column));
    for (int j = 0; j < sum.cols; ++j)
      for (int i = 0; i < sum.rows; ++i) sum(i, j) += incident(i, j);
    fill(field, W{});
    int first = 0;
    for (const DenseView<Real>& map : maps_) {
      multiply_add(1, incident.columns(first, map.rows), map, op, field.columns(first, map.rows));
      first += map.rows;
    }
  }

  std::vector<SparseEntry<Real>> k_;
  std::array<DenseView<Real>, 2> maps_;
  int exchanges_ = 0;
};

}  // namespace fpm
