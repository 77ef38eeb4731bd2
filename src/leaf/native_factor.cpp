// The set-up of NativeLeaves.

#include "dense/simd.hpp"
#include "leaf/native_leaves.hpp"

namespace fpm {
namespace {

// Any part of the interior can be near a resonance, and rounding errors then grow by the inverse of the distance.
template <class Real>
constexpr Real largest_growth = std::is_same_v<Real, float> ? 2e3 : 1e6;

// Near a resonance of the whole interior, the Schur complement on the ring is large. Its size, squared, multiplies the
// errors of the tree in a condensed leaf, and only the leaf's own rounding errors in a plain one.
constexpr double largest_condensed = 20;
template <class Real>
constexpr double largest_plain = std::is_same_v<Real, float> ? 100 : 1e3;

// For each lane, how far the Frobenius norm of a matrix exceeds that of the identity.
template <class Real>
std::vector<double> excess_norms(const Batch<Real>& batch, int order) {
  std::vector<Real> squares(batch.reals());
  const View<Real> entries(batch.lower, batch.reals(), EliminationPlan::triangle(order));
  with_simd(batch.vector_bytes, [&](auto) {
    for (int j = 0; j < entries.cols; ++j)
      for (int i = 0; i < entries.rows; ++i) squares[i] += entries(i, j) * entries(i, j);
  });
  std::vector<double> norms(batch.lanes());
  for (int lane = 0; lane < batch.lanes(); ++lane)
    norms[lane] = std::sqrt(std::max(2.0 * (squares[lane] + squares[batch.lanes() + lane] - order), 0.0));
  return norms;
}

template <class Real>
Batch<Real> zeroed_batch(Buffer& buffer, int vector_bytes, int parts, int entries, bool symmetric) {
  const std::size_t side = entries * (parts * vector_bytes / sizeof(Real)), total = symmetric ? side : 2 * side;
  buffer.reserve(total * sizeof(Real));
  Real* data = buffer.as<Real>();
  std::fill_n(data, total, Real{});
  return {vector_bytes, parts, data, data + total - side};
}

// Spare lanes repeat the last leaf, so that they stay finite.
const ClosedLeaf& in_lane(const std::vector<ClosedLeaf*>& leaves, int lane) {
  return *leaves[std::min(lane, length(leaves) - 1)];
}

}  // namespace

template <class Real>
int NativeLeaves<Real>::capacity() {
  return vector_bytes() / static_cast<int>(sizeof(Real));
}

template <class Real>
NativeLeaves<Real>::NativeLeaves(const LeafShape& shape, bool real, bool symmetric, std::vector<ClosedLeaf*>& leaves,
                                 NativeMemory& memory, MapSink& sink)
    : shape_(shape), memory_(memory), factors_{16, real ? 1 : 2, nullptr, nullptr} {
  while (factors_.lanes() < length(leaves)) factors_.vector_bytes *= 2;
  std::vector<Real> growth(factors_.lanes());
  const Batch<Real> entries = assemble(leaves, symmetric);
  eliminate_interior(shape.plan, entries, growth.data());
  const Batch<Real> ring = closed_ring(entries, leaves);
  const std::vector<double> resonance = excess_norms(ring, shape.plan.ring_size());
  invert_negated(shape.plan.ring_size(), ring, growth.data());

  std::vector<ClosedLeaf*> rejected;
  for (int lane = 0; lane < length(leaves); ++lane)
    if (growth[lane] < largest_growth<Real> * largest_growth<Real> && resonance[lane] < largest_plain<Real>)
      members_.push_back({lane, leaves[lane]->region, leaves[lane]->first_trace, {}});
    else
      rejected.push_back(leaves[lane]);
  if (members_.empty()) return;

  keep_factors(entries);
  const View<std::complex<Real>> maps = extract_maps(ring, length(leaves));
  const int traces = length(shape.ring_of_trace);
  for (Member& member : members_) {
    ClosedLeaf& leaf = *leaves[member.lane];
    const View map(maps.column(member.lane), traces, traces);
    const bool condensed = resonance[member.lane] < largest_condensed;
    if (!condensed) {
      member.ring_map = allocate<std::complex<Real>>(memory.factors, shape.plan.ring_size(), shape.plan.ring_size());
      extract(map, shape.trace_of_ring, shape.trace_of_ring, member.ring_map);
    }
    sink.add({leaf.leaf, std::move(leaf.ports), map, leaf.first_trace, condensed});
  }
  leaves = std::move(rejected);
}

template <class Real>
Batch<Real> NativeLeaves<Real>::assemble(const std::vector<ClosedLeaf*>& leaves, bool symmetric) const {
  const int entries = shape_.plan.panel_entries + EliminationPlan::triangle(shape_.plan.ring_size());
  const auto batch = zeroed_batch<Real>(memory_.entries, factors_.vector_bytes, factors_.parts, entries, symmetric);
  const int lanes = batch.lanes();
  std::vector<const Complex*> values(lanes);
  for (int lane = 0; lane < lanes; ++lane) values[lane] = in_lane(leaves, lane).patch.values.data;
  for (int side = 0; side < batch.sides(); ++side)
    for (const auto [value, entry] : shape_.sides[side]) {
      Real* to = (side == 0 ? batch.lower : batch.upper) + std::ptrdiff_t{entry} * batch.reals();
      for (int lane = 0; lane < lanes; ++lane) to[lane] += static_cast<Real>(values[lane][value].real());
      if (batch.parts == 1) continue;
      for (int lane = 0; lane < lanes; ++lane) to[lanes + lane] += static_cast<Real>(values[lane][value].imag());
    }
  return batch;
}

// The Schur complement on the ring, plus T.
template <class Real>
Batch<Real> NativeLeaves<Real>::closed_ring(const Batch<Real>& eliminated,
                                            const std::vector<ClosedLeaf*>& leaves) const {
  const int entries = EliminationPlan::triangle(shape_.plan.ring_size()), lanes = eliminated.lanes();
  const auto ring = zeroed_batch<Real>(memory_.ring, eliminated.vector_bytes, 2, entries, eliminated.sides() == 1);
  for (int side = 0; side < ring.sides(); ++side) {
    const View<Real> from(side == 0 ? eliminated.lower : eliminated.upper, eliminated.reals(),
                          shape_.plan.panel_entries + entries);
    const View<Real> to(side == 0 ? ring.lower : ring.upper, ring.reals(), entries);
    copy(from.columns(shape_.plan.panel_entries, entries), to);
    for (int trace = 0; trace < length(shape_.ring_of_trace); ++trace)
      for (int lane = 0; lane < lanes; ++lane) {
        const int diagonal = EliminationPlan::triangle(shape_.ring_of_trace[trace] + 1) - 1;
        const Complex closure = in_lane(leaves, lane).closure[trace];
        to(lane, diagonal) += static_cast<Real>(closure.real());
        to(lanes + lane, diagonal) += static_cast<Real>(closure.imag());
      }
  }
  return ring;
}

// F of each of the first `count` lanes, as a column.
template <class Real>
View<std::complex<Real>> NativeLeaves<Real>::extract_maps(const Batch<Real>& ring, int count) const {
  using T = std::complex<Real>;
  const std::vector<int>& places = shape_.ring_of_trace;
  const int traces = length(places), lanes = ring.lanes();
  memory_.maps.reserve(sizeof(T) * traces * traces * count);
  const View<T> maps(memory_.maps.template as<T>(), traces * traces, count);
  std::vector<const Real*> column(traces);
  for (int j = 0; j < traces; ++j) {
    for (int i = 0; i < traces; ++i) {
      const auto [low, high] = std::minmax(places[i], places[j]);
      column[i] = (places[i] >= places[j] ? ring.lower : ring.upper) +
                  std::ptrdiff_t{EliminationPlan::triangle(high) + low} * ring.reals();
    }
    for (int lane = 0; lane < count; ++lane) {
      T* to = &maps(j * traces, lane);
      for (int i = 0; i < traces; ++i) to[i] = {-column[i][lane], -column[i][lanes + lane]};
    }
  }
  return maps;
}

template <class Real>
void NativeLeaves<Real>::keep_factors(const Batch<Real>& eliminated) {
  const auto keep = [&](Real* panels) {
    return store(memory_.factors, View(panels, eliminated.reals() * shape_.plan.panel_entries, 1)).data;
  };
  factors_.lower = keep(eliminated.lower);
  factors_.upper = eliminated.sides() == 1 ? factors_.lower : keep(eliminated.upper);
  substituted_offset_ = memory_.substituted_bytes;

  memory_.substituted_bytes += std::size_t{2} * shape_.plan.size() * factors_.vector_bytes;
}

template <class Real>
LeafCensus NativeLeaves<Real>::census() const {
  LeafCensus census;
  (std::is_same_v<Real, float> ? census.native_single : census.native_double) = length(members_);
  census.bytes = 1.0 * sizeof(Real) * factors_.reals() * factors_.sides() * shape_.plan.panel_entries;
  for (const Member& member : members_) census.bytes += 2.0 * sizeof(Real) * member.ring_map.size();
  return census;
}

template class NativeLeaves<float>;
template class NativeLeaves<double>;

}  // namespace fpm
