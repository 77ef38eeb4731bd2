// The order in which to eliminate the interior of a small sparse matrix onto its ring.
#pragma once

#include <cstdint>
#include <vector>

#include "dense/matrix.hpp"

namespace fpm {

// A symmetric pattern as rows of bits, which limits its size. Elimination fills it in.
class BitGraph {
 public:
  static constexpr int most_unknowns = 20000;

  explicit BitGraph(int size) : bits_(zeros<std::uint64_t>((size + 63) / 64, size)) {}

  int size() const { return bits_.cols; }
  void connect(int a, int b) {
    bits_(b / 64, a) |= std::uint64_t{1} << b % 64;
    bits_(a / 64, b) |= std::uint64_t{1} << a % 64;
  }

  // Calls visit(b) in ascending order. Once a is eliminated, these are the neighbours that it had then.
  template <class Visit>
  void for_each_neighbour(int a, const Visit& visit) const {
    for (int word = 0; word < bits_.rows; ++word)
      for (std::uint64_t rest = bits_(word, a); rest != 0; rest &= rest - 1) visit(64 * word + __builtin_ctzll(rest));
  }

  // The elimination tree, in postorder. The parent of a root is the number of steps.
  struct Step {
    int unknown, parent, degree;
  };

  // Eliminates all but the ring by approximate minimum fill (Rothberg and Eisenstat, 1998).
  std::vector<Step> eliminate(const std::vector<int>& ring);

 private:
  Matrix<std::uint64_t> bits_;
};

}  // namespace fpm
