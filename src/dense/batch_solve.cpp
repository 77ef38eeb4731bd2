#include "dense/batch.hpp"
#include "dense/lanes.hpp"
#include "support/phase.hpp"

namespace fpm {
namespace {

// Some lanes of one triangular factor, read in the precision of the work.
template <class Real, class Work, int Bytes, int Parts>
struct Substitution {
  using Number = Lanes<Work, Bytes, 2>;
  static constexpr int stored_lanes = Bytes / sizeof(Real);

  const Real* factor;
  const int* rows;
  LaneArray<Work, Bytes, 2> x;

  FPM_INLINE Lanes<Work, Bytes, Parts> entry(int index) const {
    return Lanes<Work, Bytes, Parts>::at(factor + std::ptrdiff_t{index} * Parts * stored_lanes, stored_lanes);
  }

  template <int Width>
  FPM_INLINE void forward(EliminationPlan::Panel panel) const {
    Number pivots[Width];
#pragma GCC unroll 8
    for (int i = 0; i < Width; ++i) {
      pivots[i] = x[panel.first + i];
#pragma GCC unroll 8
      for (int k = 0; k < i; ++k) pivots[i].subtract(entry(panel.entries + i * Width + k), pivots[k]);
      x.set(panel.first + i, pivots[i]);
    }
    for (int i = Width; i < panel.height; ++i) {
      const int row = rows[panel.rows + i];
      Number value = x[row];
#pragma GCC unroll 8
      for (int k = 0; k < Width; ++k) value.subtract(entry(panel.entries + i * Width + k), pivots[k]);
      x.set(row, value);
    }
  }

  template <int Width>
  FPM_INLINE void backward(EliminationPlan::Panel panel) const {
    Number pivots[Width];
#pragma GCC unroll 8
    for (int k = 0; k < Width; ++k) pivots[k] = x[panel.first + k].times(entry(panel.entries + k * Width + k));
    for (int i = panel.height - 1; i >= Width; --i) {
      const Number value = x[rows[panel.rows + i]];
#pragma GCC unroll 8
      for (int k = 0; k < Width; ++k) pivots[k].subtract(entry(panel.entries + i * Width + k), value);
    }
#pragma GCC unroll 8
    for (int i = Width - 1; i >= 0; --i) {
      x.set(panel.first + i, pivots[i]);
#pragma GCC unroll 8
      for (int k = 0; k < i; ++k) pivots[k].subtract(entry(panel.entries + i * Width + k), pivots[i]);
    }
  }

  template <bool Forward, int Width = 1>
  FPM_INLINE void apply(EliminationPlan::Panel panel) const {
    if constexpr (Width < EliminationPlan::widest_panel)
      if (panel.width > Width) return apply<Forward, Width + 1>(panel);
    if constexpr (Forward)
      forward<Width>(panel);
    else
      backward<Width>(panel);
  }

  template <bool Forward>
  FPM_INLINE void run(const EliminationPlan::Panel* panels, int count) const {
    for (int i = 0; i < count; ++i) apply<Forward>(panels[Forward ? i : count - 1 - i]);
  }
};

template <bool Forward, class Real, class Work>
void substitute(const EliminationPlan& plan, const Batch<Real>& batch, int first_lane, Work* x) {
  const Real* factor = (Forward ? batch.lower : batch.upper) + first_lane;
  const int count = static_cast<int>(plan.panels.size());
  with_simd(batch.vector_bytes, [&](auto bytes) FPM_INLINE_LAMBDA {
    if (batch.parts == 1)
      Substitution<Real, Work, bytes, 1>{factor, plan.rows.data(), {x}}.template run<Forward>(plan.panels.data(),
                                                                                              count);
    else
      Substitution<Real, Work, bytes, 2>{factor, plan.rows.data(), {x}}.template run<Forward>(plan.panels.data(),
                                                                                              count);
  });
  count_flops(4.0 * plan.panel_entries * batch.parts * batch.vector_bytes / sizeof(Work));
}

}  // namespace

template <class Real, class Work>
void substitute_forward(const EliminationPlan& plan, const Batch<Real>& batch, int first_lane, Work* x) {
  substitute<true>(plan, batch, first_lane, x);
}

template <class Real, class Work>
void substitute_backward(const EliminationPlan& plan, const Batch<Real>& batch, int first_lane, Work* x) {
  substitute<false>(plan, batch, first_lane, x);
}

template void substitute_forward(const EliminationPlan&, const Batch<float>&, int, float*);
template void substitute_forward(const EliminationPlan&, const Batch<float>&, int, double*);
template void substitute_forward(const EliminationPlan&, const Batch<double>&, int, double*);
template void substitute_backward(const EliminationPlan&, const Batch<float>&, int, float*);
template void substitute_backward(const EliminationPlan&, const Batch<float>&, int, double*);
template void substitute_backward(const EliminationPlan&, const Batch<double>&, int, double*);

}  // namespace fpm
