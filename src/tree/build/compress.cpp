#include "tree/build/compress.hpp"

#include <numeric>

#include "dense/interpolative.hpp"
#include "dense/lanes.hpp"
#include "support/phase.hpp"

namespace fpm {
namespace {

// A shorter link has nothing to lose.
constexpr int fewest_traces = 8;

constexpr int fewest_traces_for_threads = 400;

// A block's side of one link.
struct Side {
  int neighbour;
  Traces e;
  Interpolation interpolation;
};

// Column j of a gives its real parts to column 2 j of b, and its imaginary parts to the next.
template <int Bytes, class Real>
FPM_INLINE void split_parts(DenseView<Real> a, View<double> b) {
  constexpr int step = Bytes / sizeof(double);
  if (a.rows < step) {
    for (int j = 0; j < a.cols; ++j)
      for (int i = 0; i < a.rows; ++i) b(i, 2 * j) = a(i, j).real(), b(i, 2 * j + 1) = a(i, j).imag();
    return;
  }
  for (int j = 0; j < a.cols; ++j)
    for (int next = 0; next < a.rows; next += step) {
      const int i = std::min(next, a.rows - step);
      const Real* from = reinterpret_cast<Real*>(&a(i, j));
      const auto low = load<double, Bytes>(from), high = load<double, Bytes>(from + step);
      save(every_second<0>(low, high, std::make_index_sequence<step>{}), &b(i, 2 * j));
      save(every_second<1>(low, high, std::make_index_sequence<step>{}), &b(i, 2 * j + 1));
    }
}

template <class Real>
void extract_parts(DenseView<Real> map, const Traces& rows, const Traces& cols, View<double> parts) {
  with_simd(vector_bytes(), [&](auto bytes) FPM_INLINE_LAMBDA {
    int j = 0;
    for (const Range& across : cols.ranges) {
      int i = 0;
      for (const Range& down : rows.ranges) {
        split_parts<bytes>(map.block(down.first, across.first, down.count, across.count),
                           parts.block(i, 2 * j, down.count, 2 * across.count));
        i += down.count;
      }
      j += across.count;
    }
  });
}

Traces first_of(int count) { return {{}, {{0, count}}, count}; }

// The decomposition of [F[e, o], F[o, e]'], real and imaginary parts side by side. Complex weights would now and then
// leave the redundant traces with a nearly singular block.
template <class Real>
Interpolation decompose(DenseView<Real> map, const Traces& e, const Traces& o, double tolerance, bool symmetric) {
  if (e.count < fewest_traces) {
    Interpolation whole{std::vector<int>(e.count), Matrix<double>(e.count, 0)};
    std::iota(whole.order.begin(), whole.order.end(), 0);
    return whole;
  }
  constexpr int per_line = cache_line / sizeof(double);
  const Matrix<double> far((e.count + per_line - 1) / per_line * per_line, (symmetric ? 2 : 4) * o.count);
  if (e.count % 2 == 1) fill(far.block(e.count, 0, 1, far.cols), 0.0);
  extract_parts(map, e, o, far);
  if (!symmetric) {
    const Dense<Real> out(o.count, e.count), flipped(e.count, o.count);
    extract(map, o, e, out);
    copy_transposed(out, flipped);
    extract_parts(flipped, first_of(e.count), first_of(o.count), far.columns(2 * o.count, 2 * o.count));
  }
  return interpolate_rows(far.block(0, 0, e.count, far.cols), tolerance);
}

// b = a[kept, kept]. A symmetric matrix needs only half of that done entry by entry.
template <class Real>
void restrict_to(DenseView<Real> a, const std::vector<int>& kept, bool symmetric, DenseView<Real> b) {
  const int* rows = kept.data();
  for (int j = 0; j < b.cols; ++j) {
    auto *from = a.column(rows[j]), *to = b.column(j);
    for (int i = symmetric ? j : 0; i < b.rows; ++i) assign(to[i], from[rows[i]]);
  }
  if (symmetric) mirror_lower(b);
}

}  // namespace

template <class Real>
void compress(Block<Real>& block, DenseView<Real> map, Origin origin, double tolerance, bool symmetric, Pool& pool) {
  const Phase phase(Event::compress);
  std::vector<Side> sides;
  for (const Facing<Run>& traces : block.traces)
    if (std::none_of(sides.begin(), sides.end(), [&](const Side& side) { return side.neighbour == traces.other; }))
      sides.push_back({traces.other, {}, {}});
  parallel_for(map.rows >= fewest_traces_for_threads, length(sides), [&](int i) {
    auto [e, o] = block.split(sides[i].neighbour);
    sides[i].interpolation = decompose(map, e, o, tolerance, symmetric);
    sides[i].e = std::move(e);
  });

  std::vector<Facing<Run>> skeletons;
  std::vector<int> kept, rows, ordered;
  for (auto& [neighbour, e, interpolation] : sides) {
    const int rank = interpolation.rank();
    const auto reduction = std::make_shared<Reduction<Real>>(Reduction<Real>{origin.level,
                                                                             origin.index,
                                                                             neighbour,
                                                                             std::move(e.runs),
                                                                             std::vector<int>(e.count),
                                                                             origin.new_run(rank),
                                                                             {pool, rank, e.count - rank},
                                                                             {pool, e.count, e.count}});
    rows.resize(e.count);
    ordered.resize(e.count);
    int* next = rows.data();
    for (const Range& range : e.ranges)
      for (int i = 0; i < range.count; ++i) *next++ = range.first + i;
    for (int i = 0; i < e.count; ++i) {
      reduction->places[interpolation.order[i]] = i;
      ordered[i] = rows[interpolation.order[i]];
    }
    std::copy_n(interpolation.weights.data, interpolation.weights.size(), reduction->weights.data);
    restrict_to(map, ordered, symmetric, reduction->seen);
    kept.insert(kept.end(), ordered.begin(), ordered.begin() + rank);
    skeletons.push_back({neighbour, reduction->skeleton});
    block.reductions.push_back({neighbour, reduction});
  }
  Pooled<std::complex<Real>> smaller(pool, length(kept), length(kept));
  restrict_to(map, kept, symmetric, smaller);
  block.map = std::move(smaller);
  block.traces = std::move(skeletons);
}

template void compress(Block<float>&, DenseView<float>, Origin, double, bool, Pool&);
template void compress(Block<double>&, DenseView<double>, Origin, double, bool, Pool&);

}  // namespace fpm
