#include "tree/link.hpp"

#include <map>
#include <numeric>
#include <tuple>

#include "support/phase.hpp"

namespace fpm {
namespace {

template <class Record>
std::vector<Record> take_facing(std::vector<Record>& records, int other) {
  const auto taken = std::partition(records.begin(), records.end(), [=](const Record& r) { return r.facing != other; });
  std::vector<Record> result(std::make_move_iterator(taken), std::make_move_iterator(records.end()));
  records.erase(taken, records.end());
  return result;
}

// K on the traces of two ports, those of `a` first.
std::vector<SparseEntry<double>> link_matrix(const Port& a, const Port& b) {
  std::vector<SparseEntry<double>> entries;
  entries.reserve(a.rows.size() + b.rows.size() + a.couplings.size() + b.couplings.size());
  const auto add_side = [&](const Port& own, int own_first, const Port& other, int other_first) {
    std::vector<std::pair<PetscInt, int>> by_row(other.rows.size());
    for (int i = 0; i < length(by_row); ++i) by_row[i] = {other.rows[i], other_first + i};
    std::sort(by_row.begin(), by_row.end());
    for (int i = 0; i < length(own.rows); ++i) entries.push_back({own_first + i, own_first + i, own.diagonal[i]});
    for (const auto& [trace, row, value] : own.couplings)
      entries.push_back(
          {own_first + trace, std::lower_bound(by_row.begin(), by_row.end(), std::pair{row, 0})->second, value});
  };
  add_side(a, 0, b, length(a.rows));
  add_side(b, length(a.rows), a, 0);
  return entries;
}

// D on the traces of two ports that share their unknowns.
std::vector<SparseEntry<double>> shared_link_matrix(const Port& a) {
  std::vector<SparseEntry<double>> entries;
  const int size = length(a.rows);
  entries.reserve(4 * a.rows.size());
  for (int i = 0; i < size; ++i) {
    const Complex value = std::conj(a.diagonal[i]) * (0.5 / std::norm(a.diagonal[i]));
    for (const int row : {i, size + i})
      for (const int column : {i, size + i}) entries.push_back({row, column, value});
  }
  return entries;
}

// The connected components of a sparse matrix, and an order in which each is contiguous.
struct Components {
  std::vector<int> orders, number_of, place_of;

  Components(int size, const std::vector<SparseEntry<double>>& entries) : number_of(size), place_of(size) {
    std::vector<int> root(size);
    std::iota(root.begin(), root.end(), 0);
    const auto find = [&](int i) {
      while (root[i] != i) i = root[i] = root[root[i]];
      return i;
    };
    for (const auto& entry : entries) {
      const int a = find(entry.row), b = find(entry.column);
      root[std::max(a, b)] = std::min(a, b);
    }
    for (int i = 0; i < size; ++i) {
      if (find(i) == i) orders.push_back(0);
      number_of[i] = find(i) == i ? length(orders) - 1 : number_of[find(i)];
      place_of[i] = orders[number_of[i]]++;
    }
  }
};

std::vector<int> joined(const int* a, int a_count, const int* b, int b_count) {
  std::vector<int> list(a_count + b_count);
  std::copy_n(b, b_count, std::copy_n(a, a_count, list.begin()));
  return list;
}

// h -= F of one side, whose skeleton and redundant traces start at these rows of h.
template <class Real>
void subtract_seen(const Reduction<Real>& side, int first_s, int first_r, DenseView<Real> h) {
  for (int j = 0; j < side.seen.cols; ++j) {
    auto* column = h.column(j < side.rank() ? first_s + j : first_r + j - side.rank());
    for (int i = 0; i < side.rank(); ++i) column[first_s + i] -= side.seen(i, j);
    for (int i = 0; i < side.redundant(); ++i) column[first_r + i] -= side.seen(side.rank() + i, j);
  }
}

}  // namespace

template <class Real>
void Link<Real>::replay(Block<Real>& a, int a_index, Block<Real>& b, int b_index) {
  const std::vector<Contact> contacts[2] = {take_facing(a.contacts, b_index), take_facing(b.contacts, a_index)};
  std::map<std::pair<int, int>, const Contact*> partners;
  for (const Contact& contact : contacts[1]) partners[{contact.port.neighbour, contact.leaf}] = &contact;
  for (const Contact& contact : contacts[0]) connect(contact, *partners.at({contact.leaf, contact.port.neighbour}));

  // A side that has no traces left records nothing.
  const Phase phase(Event::compress);
  const std::vector<Reduction<Real>> reductions[2] = {take_facing(a.reductions, b_index),
                                                      take_facing(b.reductions, a_index)};
  std::map<std::tuple<int, int, int>, std::array<const Reduction<Real>*, 2>> pairs;
  for (const auto& side : reductions[0]) pairs[{side.level, side.block, side.neighbour}][0] = &side;
  for (const auto& side : reductions[1]) pairs[{side.level, side.neighbour, side.block}][1] = &side;
  const Reduction<Real> nothing;
  for (const auto& [where, sides] : pairs) reduce(sides[0] ? *sides[0] : nothing, sides[1] ? *sides[1] : nothing);
}

template <class Real>
void Link<Real>::connect(const Contact& a, const Contact& b) {
  const int size = a.size() + b.size();
  const std::vector<SparseEntry<double>> k = a.port.shared ? shared_link_matrix(a.port) : link_matrix(a.port, b.port);
  const Components components(size, k);

  BlockDiagonal<Real> d(components.orders);
  std::vector<std::pair<int, DenseView<Real>>> blocks;
  blocks.reserve(components.orders.size());
  d.for_each([&](int first, DenseView<Real> block) { blocks.emplace_back(first, block); });
  for (const auto& [row, column, value] : k)
    blocks[components.number_of[row]].second(components.place_of[row], components.place_of[column]) +=
        std::complex<Real>(value);
  if (!a.port.shared) d.invert_blocks();

  ContactStep<Real> step{std::vector<int>(size), std::vector<int>(size), std::vector<char>(size),
                         BlockDiagonal<Real>()};
  for (int i = 0; i < size; ++i) {
    const Contact& side = i < a.size() ? a : b;
    const int place = blocks[components.number_of[i]].first + components.place_of[i];
    step.leaf_slots[place] = side.first_slot + (i < a.size() ? i : i - a.size());
    step.trace_slots[place] = step.leaf_slots[place] + side.size();
    step.condensed[place] = side.condensed;
  }
  if (a.condensed || b.condensed) step.d = d;
  pieces_.push_back({step.trace_slots, std::move(d)});
  factors_.bytes_outside_arena += step.d.bytes();
  factors_.widest = std::max(factors_.widest, size);
  factors_.steps.emplace_back(std::move(step));
}

template <class Real>
void Link<Real>::reduce(const Reduction<Real>& a, const Reduction<Real>& b) {
  using T = std::complex<Real>;
  const int s = a.rank() + b.rank(), r = a.redundant() + b.redundant();
  Arena& arena = factors_.arena;
  ReduceStep<Real> step;
  step.skeleton = joined(a.slots.data(), a.rank(), b.slots.data(), b.rank());
  step.redundant = joined(a.slots.data() + a.rank(), a.redundant(), b.slots.data() + b.rank(), b.redundant());
  for (int i = 0; i < s; ++i)
    step.new_skeleton.push_back(i < a.rank() ? a.first_new_slot + i : b.first_new_slot + i - a.rank());
  step.weights = {store<Real>(arena, a.weights), store<Real>(arena, b.weights)};

  const Dense<Real> h = take(joined(step.skeleton.data(), s, step.redundant.data(), r));
  Piece piece{step.new_skeleton, BlockDiagonal<Real>({s})};
  DenseView<Real> new_d;
  piece.d.for_each([&](int, DenseView<Real> block) { new_d = block; });
  copy(h.block(0, 0, s, s), new_d);
  subtract_seen(a, 0, s, h);
  subtract_seen(b, a.rank(), s + a.redundant(), h);

  // The change of variables acts on columns, where it is a product with X. Transposes bring the rows there.
  const auto change_columns = [&](View<T> part) {
    step.for_each_side(part.columns(0, s), part.columns(s, r),
                       [](auto s_part, auto x, auto r_part) { multiply_add(-1, s_part, x, Op::plain, r_part); });
  };
  change_columns(h);
  const int first = symmetric_ ? s : 0;
  const Dense<Real> flipped(s + r - first, s + r);
  transpose<T>(h.columns(first, flipped.rows), flipped);
  change_columns(flipped);
  const View<T> h_sr = h.block(0, s, s, r), h_rs_flipped = symmetric_ ? h_sr : flipped.block(0, s, s, r);

  step.out = allocate<T>(arena, s, r);
  step.in = symmetric_ ? step.out : allocate<T>(arena, s, r);
  step.m = allocate<T>(arena, r, r);
  transpose(flipped.block(s - first, s, r, r), step.m);
  invert(step.m);
  fill(step.out, T{});
  multiply_add(-1, h_sr, step.m, Op::plain, step.out);
  if (symmetric_) {
    multiply_add_lower(step.out, h_rs_flipped, Op::transposed, new_d);
    mirror_lower(new_d);
  } else {
    fill(step.in, T{});
    multiply_add(-1, h_rs_flipped, step.m, Op::transposed, step.in);
    multiply_add(1, step.out, h_rs_flipped, Op::transposed, new_d);
  }
  if (s > 0) pieces_.push_back(std::move(piece));
  factors_.widest = std::max({factors_.widest, s, r});
  factors_.steps.emplace_back(std::move(step));
}

template <class Real>
template <class Visit>
void Link<Real>::take_pieces(const std::vector<int>& slots, const Visit& visit) {
  places_.resize(factors_.slots, -1);
  for (int i = 0; i < length(slots); ++i) places_[slots[i]] = i;
  const auto taken =
      std::partition(pieces_.begin(), pieces_.end(), [&](const Piece& piece) { return places_[piece.slots[0]] < 0; });
  for (auto piece = taken; piece != pieces_.end(); ++piece) {
    for (int& slot : piece->slots) slot = places_[slot];
    visit(piece->d, piece->slots);
  }
  pieces_.erase(taken, pieces_.end());
  for (const int slot : slots) places_[slot] = -1;
}

template <class Real>
Dense<Real> Link<Real>::take(const std::vector<int>& slots) {
  Dense<Real> d = zeros<std::complex<Real>>(length(slots), length(slots));
  take_pieces(slots, [&](BlockDiagonal<Real>& piece, const std::vector<int>& places) {
    piece.for_each([&](int first, DenseView<Real> block) {
      for (int j = 0; j < block.cols; ++j)
        for (int i = 0; i < block.rows; ++i) d(places[first + i], places[first + j]) = block(i, j);
    });
  });
  return d;
}

template <class Real>
std::vector<SparseEntry<Real>> Link<Real>::take_inverse(const std::vector<int>& slots) {
  std::vector<SparseEntry<Real>> k;
  take_pieces(slots, [&](BlockDiagonal<Real>& piece, const std::vector<int>& places) {
    piece.invert_blocks();
    piece.for_each([&](int first, DenseView<Real> block) {
      for (int j = 0; j < block.cols; ++j)
        for (int i = 0; i < block.rows; ++i)
          if (magnitude(block(i, j)) != 0) k.push_back({places[first + i], places[first + j], block(i, j)});
    });
  });
  return k;
}

template class Link<float>;
template class Link<double>;

}  // namespace fpm
