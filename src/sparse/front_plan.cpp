#include "sparse/front_plan.hpp"

#include "platform/simd.hpp"
#include "sparse/leaf_order.hpp"

namespace fpm {
namespace {

constexpr int widest_front = 24;
constexpr int front_cost = 16;

// Joining a child to its parent stores more zeros, and saves the handling of a front and of its update.
bool worth_joining(int child_pivots, int child_border, int pivots, int border) {
  const int zeros = child_pivots * (2 * pivots + border - child_border);
  return child_pivots + pivots <= widest_front && zeros <= front_cost + child_border + child_border * child_border / 32;
}

// The tree of an elimination with `count` steps, whose root, the ring, passes for one more.
struct Tree {
  Tree(int count, const std::vector<int>& steps, List<LocalEntry> entries)
      : borders(zeros<std::uint64_t>(length(steps) / 64 + 1, count + 1)), parents(count, count), degrees(count + 1) {
    const View<std::uint64_t> bits = borders;
    for (const auto [row, column] : entries) {
      const unsigned later = std::max(steps[row], steps[column]);
      bits(later / 64, std::min({steps[row], steps[column], count})) |= std::uint64_t{1} << later % 64;
    }
    with_simd(vector_bytes(), [&, bits, count](auto) {
      for (int i = 0; i < count; ++i) {
        std::uint64_t* const border = bits.column(i);
        int word = i / 64, degree = 0;
        border[word] &= ~(std::uint64_t{1} << i % 64);
        while (word < bits.rows && border[word] == 0) ++word;
        if (word < bits.rows) parents[i] = std::min(64 * word + __builtin_ctzll(border[word]), count);
        for (std::uint64_t* const next = bits.column(parents[i]); word < bits.rows; ++word) {
          degree += __builtin_popcountll(border[word]);
          next[word] |= border[word];
        }
        degrees[i] = degree;
      }
    });
  }

  Matrix<std::uint64_t> borders;  // by step, a bit for each later one that it reaches
  std::vector<int> parents, degrees;
};

}  // namespace

FrontPlan::FrontPlan(int size, List<LocalEntry> entries, const std::vector<int>& ring, bool shared) {
  const std::vector<int> steps = (shared ? order_all : order_by_leaders)(size, entries, ring);
  const int count = size - length(ring);
  const Tree tree(count, steps, entries);

  // A front is named by its last step. It has so many pivots, and its subtree so many pivots and fronts.
  std::vector<int> pivots(count + 1, 1), front_of(count + 1, count), all_pivots(count + 1), all_fronts(count + 1);
  pivots[count] = length(ring);
  for (int i = 0; i < count; ++i) {
    const int parent = tree.parents[i];
    const bool joins =
        parent < count && worth_joining(pivots[i], tree.degrees[i], pivots[parent], tree.degrees[parent]);
    front_of[i] = joins ? parent : i;
    pivots[parent] += joins ? pivots[i] : 0;
    all_pivots[parent] += ++all_pivots[i];
    all_fronts[parent] += all_fronts[i] += joins ? 0 : 1;
  }

  // Each front comes last in what its parent has left of its own range, and so does each step in its front.
  struct Room {
    int number, fronts_end, positions_end, own_end;
  };
  std::vector<Room> rooms(count + 1, {all_fronts[count], all_fronts[count], count, count});
  std::vector<int> position_of(size), last_steps(all_fronts[count]);
  fronts.assign(all_fronts[count] + 1, {std::uint16_t(length(ring)), 0, 0});
  int border_entries = 0;
  for (int i = size - 1; i >= count; --i) position_of[i] = i;
  for (int i = count - 1; i >= 0; --i) {
    if (front_of[i] == i) {
      Room& parent = rooms[front_of[tree.parents[i]]];
      const int number = parent.fronts_end - 1;
      rooms[i] = {number, number, parent.positions_end - pivots[i], parent.positions_end};
      parent.fronts_end -= all_fronts[i];
      parent.positions_end -= all_pivots[i];
      ++fronts[parent.number].children;
      fronts[number] = {std::uint16_t(pivots[i]), std::uint16_t(tree.degrees[i]), 0};
      last_steps[number] = i;
      border_entries += tree.degrees[i];
    }
    front_of[i] = front_of[front_of[i]];
    position_of[i] = --rooms[front_of[i]].own_end;
  }
  positions.resize(size);
  for (int unknown = 0; unknown < size; ++unknown) positions[unknown] = position_of[steps[unknown]];

  // A border lies on the path to the root, where positions ascend as the steps do.
  others.resize(border_entries);
  std::uint16_t* other = others.data();
  for (const int i : last_steps)
    for (int word = i / 64; word < tree.borders.rows; ++word)
      for (std::uint64_t rest = tree.borders(word, i); rest != 0; rest &= rest - 1)
        *other++ = position_of[64 * word + __builtin_ctzll(rest)];
}

}  // namespace fpm
