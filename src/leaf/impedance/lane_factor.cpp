// The set-up of LaneLeaves.
#include <limits>

#include "leaf/impedance/lane_leaves.hpp"
#include "platform/simd.hpp"

namespace fpm {
namespace {

// Any part of the interior can be near a resonance, and rounding errors then grow by the inverse of the distance.
constexpr double largest_growth = 2e3;

// If fewer of the leaves of a batch are sound, they take less time and memory one by one.
constexpr double least_share = 0.3;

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

// In a uniform medium all nodes would round alike, and those errors add up along a wave as a wrong wavenumber does. So
// each entry is first moved by up to two rounding errors, at random.
template <class Real>
double dither(int entry) {
  return 1 + std::numeric_limits<Real>::epsilon() * static_cast<std::int32_t>(scrambled(entry + 1)) * 0x1p-30;
}

}  // namespace

template <class Real>
int LaneLeaves<Real>::capacity() {
  return vector_bytes() / static_cast<int>(sizeof(Real));
}

template <class Real>
LaneLeaves<Real>::LaneLeaves(std::vector<ClosedLeaf*>& leaves, bool symmetric, LaneScratch& scratch,
                             NativeMemory& memory, MapSink& sink)
    : shape_(*leaves[0]->shape), plan_(shape_.lane_plan(symmetric).plan), memory_(memory) {
  const Batch<Real> entries = assemble(leaves, symmetric, scratch.entries);
  std::vector<Real> growth(entries.lanes());
  factors_.couplings = store_couplings(plan_, entries, memory.own().factors);
  eliminate_interior(plan_, entries, growth.data(), scratch.panels);
  const Batch<Real> ring = closed_ring(entries, leaves, scratch.ring);
  const int order = plan_.ring_size();
  const std::vector<double> schur_sizes = excess_norms(ring, order);
  const auto is_sound = [&](int lane) {
    return std::sqrt(growth[lane]) < largest_growth && schur_sizes[lane] <= largest_condensed;
  };
  const auto is_worthwhile = [&] {
    int sound = 0;
    for (int lane = 0; lane < length(leaves); ++lane) sound += is_sound(lane) ? 1 : 0;
    return sound > least_share * length(leaves);
  };
  if (!is_worthwhile()) return;
  invert_negated(order, ring, growth.data(), scratch.panels);
  if (!is_worthwhile()) return;

  std::vector<ClosedLeaf*> rejected;
  regions_.assign(entries.lanes(), -1);
  for (int lane = 0; lane < length(leaves); ++lane) {
    if (is_sound(lane))
      regions_[lane] = leaves[lane]->region;
    else
      rejected.push_back(leaves[lane]);
  }
  factors_.panels = store_panels(plan_, entries, memory.own().factors);
  hand_over(ring, leaves, scratch.entries, sink);
  leaves = std::move(rejected);
}

template <class Real>
Batch<Real> LaneLeaves<Real>::assemble(const std::vector<ClosedLeaf*>& leaves, bool symmetric, Buffer& buffer) const {
  const int entries = plan_.panel_entries + EliminationPlan::triangle(plan_.ring_size());
  int bytes = 16;
  while (bytes / static_cast<int>(sizeof(Real)) < length(leaves)) bytes *= 2;
  const bool real = std::all_of(leaves.begin(), leaves.end(), [](const ClosedLeaf* leaf) { return leaf->real; });
  const auto batch = zeroed_batch<Real>(buffer, bytes, real ? 1 : 2, entries, symmetric);
  const int lanes = batch.lanes();
  std::vector<const Complex*> values(lanes);
  for (int lane = 0; lane < lanes; ++lane) values[lane] = in_lane(leaves, lane).values.data;
  for (int side = 0; side < batch.sides(); ++side)
    for (const auto [value, entry] : shape_.lane_plan(symmetric).sides[side]) {
      const double factor = dither<Real>(entry);
      Real* to = (side == 0 ? batch.lower : batch.upper) + std::ptrdiff_t{entry} * batch.reals();
      for (int lane = 0; lane < lanes; ++lane) to[lane] += static_cast<Real>(factor * values[lane][value].real());
      if (batch.parts == 1) continue;
      for (int lane = 0; lane < lanes; ++lane)
        to[lanes + lane] += static_cast<Real>(factor * values[lane][value].imag());
    }
  return batch;
}

// The Schur complement on the ring, plus T.
template <class Real>
Batch<Real> LaneLeaves<Real>::closed_ring(const Batch<Real>& eliminated, const std::vector<ClosedLeaf*>& leaves,
                                          Buffer& buffer) const {
  const int entries = EliminationPlan::triangle(plan_.ring_size()), lanes = eliminated.lanes();
  const auto ring = zeroed_batch<Real>(buffer, eliminated.vector_bytes, 2, entries, eliminated.sides() == 1);
  for (int side = 0; side < ring.sides(); ++side) {
    const View<Real> from(side == 0 ? eliminated.lower : eliminated.upper, eliminated.reals(),
                          plan_.panel_entries + entries);
    const View<Real> to(side == 0 ? ring.lower : ring.upper, ring.reals(), entries);
    copy(from.columns(plan_.panel_entries, entries), to);
    for (int trace = 0; trace < shape_.ring.traces(); ++trace)
      for (int lane = 0; lane < lanes; ++lane) {
        const int diagonal = EliminationPlan::triangle(shape_.ring.place_of_trace[trace] + 1) - 1;
        const Complex closure = in_lane(leaves, lane).closure[trace];
        to(lane, diagonal) += static_cast<Real>(closure.real());
        to(lanes + lane, diagonal) += static_cast<Real>(closure.imag());
      }
  }
  return ring;
}

template <class Real>
void LaneLeaves<Real>::hand_over(const Batch<Real>& ring, const std::vector<ClosedLeaf*>& leaves, Buffer& buffer,
                                 MapSink& sink) const {
  using T = std::complex<Real>;
  const int traces = shape_.ring.traces();
  const int stride = padded_stride(traces * traces);
  buffer.reserve(sizeof(T) * stride * ring.lanes());
  const View<T> maps(buffer.as<T>(), stride, ring.lanes());
  extract_negated(ring, shape_.ring.place_of_trace, maps);
  for (int lane = 0; lane < length(leaves); ++lane)
    if (regions_[lane] >= 0)
      sink.add({leaves[lane]->leaf, std::move(leaves[lane]->ports), View<T>(maps.column(lane), traces, traces), true});
}

template <class Real>
LeafCensus LaneLeaves<Real>::census() const {
  LeafCensus census;
  (std::is_same_v<Real, float> ? census.native_single : census.native_double) =
      static_cast<double>(std::count_if(regions_.begin(), regions_.end(), [](int region) { return region >= 0; }));
  census.bytes = static_cast<double>(sizeof *this + bytes_of(regions_));
  return census;
}

template class LaneLeaves<float>;
template class LaneLeaves<double>;

}  // namespace fpm
