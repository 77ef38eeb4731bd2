#include "tree/build/link.hpp"

#include <numeric>
#include <tuple>

#include "dense/invert_in_order.hpp"
#include "support/phase.hpp"

namespace fpm {
namespace {

// Calls visit(record of a, record of b) for the records in which two blocks face each other, in the order of
// key(record, 0 or 1 for its side), which is the same for the two.
template <class Record, class Key, class Visit>
void for_each_pair(const std::vector<Facing<std::shared_ptr<Record>>>& a,
                   const std::vector<Facing<std::shared_ptr<Record>>>& b, int first_index, const Key& key,
                   const Visit& visit) {
  std::array<std::vector<const Record*>, 2> sides;
  for (int side = 0; side < 2; ++side) {
    for (const auto& [other, record] : side == 0 ? a : b)
      if (other == first_index + 1 - side) sides[side].push_back(record.get());
    std::sort(sides[side].begin(), sides[side].end(),
              [&](const Record* x, const Record* y) { return key(*x, side) < key(*y, side); });
  }
  for (std::size_t i = 0; i < std::max(sides[0].size(), sides[1].size()); ++i) visit(*sides[0].at(i), *sides[1].at(i));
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

// Whether each trace is coupled to the one with the same number across the link, and to no other.
bool in_pairs(const Port& own, const Port& other) {
  return own.rows.size() == other.rows.size() &&
         std::all_of(own.couplings.begin(), own.couplings.end(),
                     [&](const Port::Coupling& coupling) { return coupling.row == other.rows[coupling.trace]; });
}

// These two return D, and write where each trace lies in it.
template <class Real>
BlockDiagonal<Real> paired_link(const Port& a, const Port& b, Arena& lists, Arena& arena, int* places) {
  using T = std::complex<Real>;
  const int size = length(a.rows);
  const auto d = BlockDiagonal<Real>::zeros(lists, arena, std::vector<int>(size, 2));
  const View<T> blocks(d.values, 4, size);
  for (int i = 0; i < size; ++i) {
    places[i] = 2 * i;
    places[size + i] = 2 * i + 1;
    if (a.shared) {
      const Complex conjugate = std::conj(a.diagonal[i]);
      std::fill_n(blocks.column(i), 4, T(conjugate * (0.5 / times(a.diagonal[i], conjugate).real())));
    } else {
      blocks(0, i) = T(a.diagonal[i]);
      blocks(3, i) = T(b.diagonal[i]);
    }
  }
  if (a.shared) return d;
  for (const Port::Coupling& coupling : a.couplings) blocks(2, coupling.trace) += T(coupling.value);
  for (const Port::Coupling& coupling : b.couplings) blocks(1, coupling.trace) += T(coupling.value);
  d.invert_blocks();
  return d;
}

template <class Real>
BlockDiagonal<Real> any_link(const Port& a, const Port& b, Arena& lists, Arena& arena, int* places) {
  const int size = length(a.rows) + length(b.rows);
  const std::vector<SparseEntry<double>> k = link_matrix(a, b);
  const Components components(size, k);
  const auto d = BlockDiagonal<Real>::zeros(lists, arena, components.orders);
  std::vector<std::pair<int, DenseView<Real>>> blocks;
  d.for_each([&](int first, DenseView<Real> block) { blocks.emplace_back(first, block); });
  for (const auto& [row, column, value] : k)
    blocks[components.number_of[row]].second(components.place_of[row], components.place_of[column]) +=
        std::complex<Real>(value);
  for (int i = 0; i < size; ++i) places[i] = blocks[components.number_of[i]].first + components.place_of[i];
  d.invert_blocks();
  return d;
}

// h -= F of one side, whose skeleton and redundant traces start at these rows of h.
template <class Real>
void subtract_seen(const Reduction<Real>& side, int first_s, int first_r, DenseView<Real> h) {
  const int sizes[] = {side.rank(), side.redundant()}, from[] = {0, side.rank()}, to[] = {first_s, first_r};
  for (int j = 0; j < 2; ++j)
    for (int i = 0; i < 2; ++i)
      subtract_block(side.seen.block(from[i], from[j], sizes[i], sizes[j]), h.block(to[i], to[j], sizes[i], sizes[j]));
}

// out = -H_sr m,  in = -(m H_rs)',  d += out H_rs
template <class T>
void couple(View<T> m, View<T> h_sr, View<T> h_rs_flipped, bool symmetric, View<T> out, View<T> in, View<T> d) {
  fill(out, T{});
  multiply_add(-1, h_sr, m, Op::plain, out, 0);
  if (symmetric) {
    multiply_add_lower(out, h_rs_flipped, Op::transposed, d);
    mirror_lower(d);
  } else {
    fill(in, T{});
    multiply_add(-1, h_rs_flipped, m, Op::transposed, in, 0);
    multiply_add(1, out, h_rs_flipped, Op::transposed, d, 0);
  }
}

// Modes that cost almost no energy, such as gradients under curl-curl or long waves on a fine grid, make m large while
// `out` stays small. Beyond this size of m H_sr that cancellation needs double precision, though its results do not.
constexpr double largest_in_single = 32;

template <class T>
bool cancels(View<T> m, View<T> h_sr) {
  return !std::is_same_v<T, Complex> && largest_part(m) * largest_part(h_sr) > largest_in_single;
}

// m = inv(m), and then the same, each in the precision that it needs.
template <class T>
void invert_and_couple(View<T> m, View<T> h_sr, View<T> h_rs_flipped, bool symmetric, View<T> out, View<T> in,
                       View<T> d) {
  const auto widened = [](View<T> a) {
    Matrix<Complex> wide(a.rows, a.cols);
    convert(a, wide);
    return wide;
  };
  const Matrix<Complex> wide_m = widened(m);
  const bool in_order = symmetric && m.rows <= largest_in_order;
  if (!in_order) invert(m, symmetric);
  if ((!in_order || invert_in_order(m)) && !cancels(m, h_sr))
    return couple(m, h_sr, h_rs_flipped, symmetric, out, in, d);
  invert<double>(wide_m, symmetric);
  convert(wide_m, m);
  if (!cancels(m, h_sr)) return couple(m, h_sr, h_rs_flipped, symmetric, out, in, d);

  const Matrix<Complex> wide_d = widened(d), wide_out(out.rows, out.cols), wide_in(symmetric ? 0 : in.rows, in.cols);
  couple<Complex>(wide_m, widened(h_sr), widened(h_rs_flipped), symmetric, wide_out, wide_in, wide_d);
  convert(wide_out, out);
  if (!symmetric) convert(wide_in, in);
  convert(wide_d, d);
}

}  // namespace

template <class Real>
Link<Real>::Link(const Block<Real>& a, const Block<Real>& b, int first_index, bool symmetric, Storage& storage,
                 std::vector<Step<Real>>& steps)
    : symmetric_(symmetric), storage_(storage), steps_(steps) {
  const auto leaves = [](const Contact& c, int side) {
    return side == 0 ? std::pair(c.leaf, c.port.neighbour) : std::pair(c.port.neighbour, c.leaf);
  };
  for_each_pair(a.contacts, b.contacts, first_index, leaves, [&](auto& x, auto& y) { connect(x, y); });

  const Phase phase(Event::compress);
  const auto blocks = [](const Reduction<Real>& r, int side) {
    return side == 0 ? std::tuple(r.level, r.block, r.neighbour) : std::tuple(r.level, r.neighbour, r.block);
  };
  for_each_pair(a.reductions, b.reductions, first_index, blocks, [&](auto& x, auto& y) { reduce(x, y); });
}

template <class Real>
void Link<Real>::connect(const Contact& a, const Contact& b) {
  const bool paired = a.port.shared || (in_pairs(a.port, b.port) && in_pairs(b.port, a.port));
  const bool needs_d = a.condensed || b.condensed, keeps_d = needs_d && !paired;
  Arena &lists = keeps_d ? storage_.lists : scratch_, &arena = keeps_d ? storage_.both_ways : scratch_;
  int* places = allocate<int>(lists, a.traces.count + b.traces.count, 1).data;
  const BlockDiagonal<Real> d = (paired ? paired_link<Real> : any_link<Real>)(a.port, b.port, lists, arena, places);
  pieces_.push_back({{a.traces, b.traces}, places, d});

  const List<Run> runs = store<Run>(storage_.lists, {a.exchanged, b.exchanged, a.traces, b.traces});
  if (keeps_d) return steps_.push_back(ContactStep<Real>{runs, {a.condensed, b.condensed}, places, d});
  PairStep<Real> step{runs, {a.condensed, b.condensed}, {}};
  if (needs_d) {
    const int different = a.port.shared ? 1 : symmetric_ ? 3 : 4;  // entries of a block
    const DenseView<Real> blocks(d.values, 4, a.traces.count);
    step.d = allocate<std::complex<Real>>(storage_.both_ways, blocks.cols, different);
    transpose(blocks.block(0, 0, 1, blocks.cols), step.d.columns(0, 1));
    transpose(blocks.block(5 - different, 0, different - 1, blocks.cols), step.d.columns(1, different - 1));
    if (a.port.shared) step.d.stride = 0;
  }
  steps_.push_back(step);
}

template <class Real>
void Link<Real>::reduce(const Reduction<Real>& a, const Reduction<Real>& b) {
  using T = std::complex<Real>;
  const int s = a.rank() + b.rank(), r = a.redundant() + b.redundant();
  ReduceStep<Real> step;
  std::vector<Run> runs;
  runs.reserve(a.runs.size() + b.runs.size() + 2);
  for (const auto* side : {&a, &b}) runs.insert(runs.end(), side->runs.begin(), side->runs.end());
  runs.insert(runs.end(), {a.skeleton, b.skeleton});
  step.runs = store(storage_.lists, runs);
  int* next = allocate<int>(storage_.lists, s + r, 1).data;
  step.places = next;
  for (const int place : a.places) *next++ = place < a.rank() ? place : place + b.rank();
  for (const int place : b.places) *next++ = place + (place < b.rank() ? a.rank() : a.rank() + a.redundant());
  step.weights = {store<Real>(storage_.both_ways, a.weights), store<Real>(storage_.both_ways, b.weights)};

  const Dense<Real> h = take(step.runs.before(step.runs.count - 2), step.places);
  const View<T> new_d = allocate<T>(scratch_, s, s);
  copy_block(h.block(0, 0, s, s), new_d);
  pieces_.push_back({{a.skeleton, b.skeleton}, nullptr, {store<int>(scratch_, {s}), new_d.data}});
  subtract_seen(a, 0, s, h);
  subtract_seen(b, a.rank(), s + a.redundant(), h);

  // The change of variables acts on columns, where it is a product with X. Transposes bring the rows there.
  const auto change_columns = [&](View<T> part) {
    multiply_add(-1, part.columns(0, a.rank()), a.weights, Op::plain, part.columns(s, a.redundant()), 0);
    multiply_add(-1, part.columns(a.rank(), b.rank()), b.weights, Op::plain,
                 part.columns(s + a.redundant(), b.redundant()), 0);
  };
  change_columns(h);
  const int first = symmetric_ ? s : 0;
  const Dense<Real> flipped(s + r - first, s + r);
  copy_transposed(h.columns(first, flipped.rows), flipped);
  change_columns(flipped);
  const View<T> h_sr = h.block(0, s, s, r), h_rs_flipped = symmetric_ ? h_sr : flipped.block(0, s, s, r);

  const View<T> m = h.block(s, s, r, r), h_rr_flipped = flipped.block(s - first, s, r, r);
  const auto [out, in] = storage_.couplings<T>(s, r, symmetric_);
  step.out = out;
  step.in = in;
  copy_transposed(h_rr_flipped, m);
  invert_and_couple(m, h_sr, h_rs_flipped, symmetric_, out, in, new_d);
  step.m = Inverse<Real>(m, symmetric_, storage_.only_up);
  steps_.emplace_back(step);
}

template <class Real>
template <class Visit>
void Link<Real>::take_pieces(List<Run> runs, const int* places, const Visit& visit) {
  const auto slots_before = [&](const Run* run) { return slots_in(runs.before(static_cast<int>(run - runs.data))); };
  for (int index = length(pieces_) - 1; index >= 0; --index) {
    const Piece& piece = pieces_[index];
    if (std::find(runs.begin(), runs.end(), piece.runs[0]) == runs.end()) continue;
    rows_.resize(piece.runs[0].count + piece.runs[1].count);
    int own = 0;
    for (const Run& run : piece.runs) {
      const int first = slots_before(std::find(runs.begin(), runs.end(), run));
      for (int i = first; i < first + run.count; ++i, ++own)
        rows_[piece.places ? piece.places[own] : own] = places ? places[i] : i;
    }
    visit(piece.d, rows_.data());
    pieces_[index] = pieces_.back();
    pieces_.pop_back();
  }
}

template <class Real>
Dense<Real> Link<Real>::take(List<Run> runs, const int* places) {
  Dense<Real> d = zeros<std::complex<Real>>(slots_in(runs), slots_in(runs));
  take_pieces(runs, places, [whole = DenseView<Real>(d)](const BlockDiagonal<Real>& piece, const int* rows) {
    piece.for_each([&](int first, DenseView<Real> block) {
      for (int j = 0; j < block.cols; ++j) {
        auto *to = whole.column(rows[first + j]), *from = block.column(j);
        for (int i = 0; i < block.rows; ++i) assign(to[rows[first + i]], from[i]);
      }
    });
  });
  return d;
}

template <class Real>
std::vector<SparseEntry<Real>> Link<Real>::inverse(List<Run> runs) {
  std::vector<SparseEntry<Real>> k;
  take_pieces(runs, nullptr, [&](const BlockDiagonal<Real>& piece, const int* rows) {
    piece.for_each([&](int first, DenseView<Real> stored) {
      const Dense<Real> block(stored.rows, stored.cols);
      copy_block(stored, block);
      invert(block);
      for (int j = 0; j < block.cols; ++j)
        for (int i = 0; i < block.rows; ++i)
          if (magnitude(block(i, j)) != 0) k.push_back({rows[first + i], rows[first + j], block(i, j)});
    });
  });
  return k;
}

template class Link<float>;
template class Link<double>;

}  // namespace fpm
