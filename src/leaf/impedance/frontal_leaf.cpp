#include "leaf/impedance/frontal_leaf.hpp"

#include <array>
#include <limits>
#include <numeric>
#include <optional>

#include "matrix/fields.hpp"

namespace fpm {
namespace {

template <class Real>
double squared_norm(View<std::complex<Real>> a) {
  constexpr int lanes = 16;
  const Real* parts = reinterpret_cast<Real*>(a.data);
  Real sums[lanes] = {};
  std::size_t i = 0;
  for (; i + lanes <= 2 * a.size(); i += lanes)
    for (int lane = 0; lane < lanes; ++lane) sums[lane] += parts[i + lane] * parts[i + lane];
  return std::inner_product(parts + i, parts + 2 * a.size(), parts + i, std::accumulate(sums, sums + lanes, 0.0));
}

// A pivot as strong as half the leaf's own diagonal must do. The diagonal of a first-order system is of the order k h,
// and eliminating by it only forms the second-order system.
double pivot_threshold(const LeafMatrix& matrix, int region) {
  constexpr double usual = 0.03, least = 1e-5;
  constexpr int samples = 15;
  const std::vector<Regions::Strip>& runs = matrix.regions.runs(region);
  if (matrix.regions.size(region) == 0) return usual;
  std::array<int, samples> unknowns{};
  for (int i = 0; i < samples; ++i) unknowns[i] = static_cast<int>(scrambled(i + 1) % matrix.regions.size(region));
  std::sort(unknowns.begin(), unknowns.end());
  std::array<double, samples> strengths{};
  for (int i = 0, run = 0, before = 0; i < samples; ++i) {
    while (before + runs[run].length <= unknowns[i]) before += runs[run++].length;
    const LeafMatrix::RowSizes sizes = matrix.sizes_of_row(runs[run].first + unknowns[i] - before);
    strengths[i] = std::sqrt(std::norm(sizes.diagonal) / (sizes.squares + std::numeric_limits<double>::min()));
  }
  std::nth_element(strengths.begin(), strengths.begin() + samples / 2, strengths.end());
  const double typical = strengths[samples / 2];
  return typical < least ? usual : std::min(usual, typical / 2);
}

template <class Real, class S>
class FrontalLeaf final : public Leaves {
 public:
  FrontalLeaf(const FrontalFactors<S>& factors, const RingExchange<Real>& exchange, int region, int own,
              NativeMemory& memory)
      : factors_(factors), exchange_(exchange), region_(region), own_(own), memory_(memory) {}

  LeafCensus census() const override {
    LeafCensus census;
    (std::is_same_v<Real, float> ? census.native_single : census.native_double) = 1;
    census.bytes = sizeof *this;
    return census;
  }

  void source_up(Fields& fields, const TracesOf& traces, Pass pass) override {
    if (pass.single) return up<std::complex<Real>>(fields, traces, pass.transposed);
    up<Complex>(fields, traces, pass.transposed);
  }

  void solution_down(Fields& fields, const TracesOf& traces, Pass pass) override {
    if (pass.single) return down<std::complex<Real>>(fields, traces, pass.transposed);
    down<Complex>(fields, traces, pass.transposed);
  }

 private:
  // Both have a row per right-hand side and a column per position.
  template <class T>
  struct Work {
    View<T> x, scratch;
  };

  template <class T>
  Work<T> work(int right_hand_sides) const {
    const int size = factors_.positions.rows;
    WorkerMemory& memory = memory_.own();
    memory.lanes.reserve(sizeof(T) * right_hand_sides * size);
    memory.staging.reserve(sizeof(T) * factors_.scratch_size(right_hand_sides));
    return {{memory.lanes.as<T>(), right_hand_sides, size}, {memory.staging.as<T>(), right_hand_sides, size}};
  }

  template <class T>
  View<T> on_ring(View<T> x) const {
    return x.columns(factors_.interior, x.cols - factors_.interior);
  }

  // Reads the sources, and condenses them onto the ring. False if there are none.
  template <class T>
  bool condense(Fields& fields, const Work<T>& work, bool transposed) const {
    const auto [x, scratch] = work;
    bool has_source = false;
    std::fill_n(x.data, x.size(), T{});
    for (int row = 0; row < x.rows; ++row) {
      if (!fields.read(region_, row, scratch.data)) continue;
      has_source = true;
      for (int u = 0; u < own_; ++u) assign(x(row, factors_.positions.data[u]), scratch.data[u]);
    }
    if (has_source) factors_.substitute_forward(x, scratch.data, transposed);
    return has_source;
  }

  template <class T>
  void up(Fields& fields, const TracesOf& traces, bool transposed) {
    const Work<T> arrays = work<T>(fields.columns());
    has_source_ = condense(fields, arrays, transposed);
    if (has_source_) exchange_.send(on_ring(arrays.x), on_ring(arrays.scratch), transposed, traces(region_));
  }

  template <class T>
  void down(Fields& fields, const TracesOf& traces, bool transposed) const {
    const auto [x, scratch] = work<T>(fields.columns());
    if (has_source_)
      condense<T>(fields, {x, scratch}, transposed);
    else
      std::fill_n(x.data, x.size(), T{});
    exchange_.receive(on_ring(x), on_ring(scratch), transposed, traces(region_));
    factors_.substitute_backward(x, scratch.data, transposed);
    for (int row = 0; row < x.rows; ++row) {
      for (int u = 0; u < own_; ++u) assign(scratch.data[u], x(row, factors_.positions.data[u]));
      fields.add(region_, row, scratch.data);
    }
  }

  FrontalFactors<S> factors_;
  RingExchange<Real> exchange_;
  int region_, own_;
  NativeMemory& memory_;
  bool has_source_ = false;
};

}  // namespace

template <class Real>
std::unique_ptr<Leaves> FrontalKernel<Real>::factor(const LeafMatrix& matrix, ClosedLeaf& leaf, NativeMemory& memory,
                                                    MapSink& sink) {
  return leaf.real ? factor_in<Real>(matrix, leaf, memory, sink) : factor_in<T>(matrix, leaf, memory, sink);
}

template <class Real>
template <class S>
std::unique_ptr<Leaves> FrontalKernel<Real>::factor_in(const LeafMatrix& matrix, ClosedLeaf& leaf, NativeMemory& memory,
                                                       MapSink& sink) {
  const Ring& ring = leaf.shape->ring;
  const bool symmetric = matrix.scaling.symmetric;
  auto& elimination = std::get<FrontalElimination<S>>(eliminations_);
  // Beyond this the dense ring would cost more than a sparse solver that pivots off the diagonal.
  const Pivoting pivoting{pivot_threshold(matrix, leaf.region), std::max(256, ring.size())};
  std::optional<FrontPlan> exception;
  const FrontPlan& plan = leaf.fits || leaf.shape->leaves == 1
                              ? leaf.shape->front_plan(leaf.entries)
                              : exception.emplace(leaf.shape->outline.size, leaf.entries, ring.unknowns);
  if (!elimination.eliminate(plan, leaf.entries, leaf.values.data, symmetric, pivoting)) return nullptr;

  const int order = elimination.ring().rows;
  ring_.reshape(order, order);
  copy<S, T>(elimination.ring(), ring_);
  for (int trace = 0; trace < ring.traces(); ++trace)
    ring_(ring.place_of_trace[trace], ring.place_of_trace[trace]) += T(leaf.closure[trace]);
  const bool plain = order > ring.size() || squared_norm<Real>(ring_) - order > largest_condensed * largest_condensed;
  invert<Real>(ring_, symmetric);

  Arena& arena = memory.own().factors;
  const RingExchange<Real> exchange{&ring, plain ? Inverse<Real>(ring_, symmetric, arena) : Inverse<Real>()};
  auto result = std::make_unique<FrontalLeaf<Real, S>>(elimination.store(arena), exchange, leaf.region,
                                                       leaf.shape->outline.own, memory);
  map_.reshape(ring.traces(), ring.traces());
  extract<T>(ring_, ring.place_of_trace, ring.place_of_trace, map_);
  sink.add({leaf.leaf, std::move(leaf.ports), View<T>(map_), exchange.condensed()});
  return result;
}

template class FrontalKernel<float>;
template class FrontalKernel<double>;

}  // namespace fpm
