// The place of an entry in a small sparse matrix.
#pragma once

#include <tuple>

namespace fpm {

struct LocalEntry {
  int row, column;

  bool operator==(LocalEntry other) const { return row == other.row && column == other.column; }
  bool operator<(LocalEntry other) const { return std::tie(row, column) < std::tie(other.row, other.column); }
};

}  // namespace fpm
