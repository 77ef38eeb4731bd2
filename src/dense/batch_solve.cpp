#include "dense/algebra.hpp"
#include "dense/batch.hpp"
#include "dense/lanes.hpp"
#include "support/phase.hpp"

namespace fpm {
namespace {

constexpr int packed_size(int width, int height) { return width * height - width * (width - 1) / 2; }

// Where a row of a packed panel starts.
constexpr int packed_row(int width, int row) { return packed_size(std::min(width, row), row); }

int packed_entries(const EliminationPlan& plan) {
  int entries = 0;
  for (const EliminationPlan::Panel& panel : plan.panels) entries += packed_size(panel.width, panel.height);
  return entries;
}

// Some lanes of one triangular factor, read in the precision of the work, and so many right-hand sides.
template <class Real, class Work, int Bytes, int Parts, int Sides>
struct Substitution {
  using Entry = Lanes<Work, Bytes, Parts>;
  using Number = Lanes<Work, Bytes, 2>;
  using Array = LaneArray<Work, Bytes, 2>;
  static constexpr int stored_lanes = Bytes / sizeof(Real);

  const Real* factor;
  const int* rows;
  Array values;
  std::ptrdiff_t ahead;  // how far to prefetch

  FPM_INLINE Entry entry(int index) const {
    const Real* stored = factor + std::ptrdiff_t{index} * Parts * stored_lanes;
    for (int part = 0; part < Parts; ++part) prefetch_ahead(stored + part * stored_lanes, ahead);
    return Entry::at(stored, stored_lanes);
  }

  // The values of some of the right-hand sides at one position.
  template <int Count>
  struct Row {
    Number sides[Count];

    FPM_INLINE void read(Array x, int position) {
#pragma GCC unroll 4
      for (int j = 0; j < Count; ++j) sides[j] = x[position * Sides + j];
    }
    FPM_INLINE void write(Array x, int position) const {
#pragma GCC unroll 4
      for (int j = 0; j < Count; ++j) x.set(position * Sides + j, sides[j]);
    }
    FPM_INLINE void subtract(const Entry& a, const Row& b) {
#pragma GCC unroll 4
      for (int j = 0; j < Count; ++j) sides[j].subtract(a, b.sides[j]);
    }
    FPM_INLINE void multiply(const Entry& a) {
#pragma GCC unroll 4
      for (int j = 0; j < Count; ++j) sides[j] = sides[j].times(a);
    }
  };

  template <int Width, int Count>
  FPM_INLINE void forward(EliminationPlan::Panel panel, Array x) const {
    Row<Count> pivots[Width], value;
#pragma GCC unroll 8
    for (int i = 0; i < Width; ++i) {
      pivots[i].read(x, panel.first + i);
#pragma GCC unroll 8
      for (int k = 0; k < i; ++k) pivots[i].subtract(entry(panel.entries + packed_row(Width, i) + k), pivots[k]);
      if (i > 0) pivots[i].write(x, panel.first + i);
    }
    for (int i = Width; i < panel.height; ++i) {
      const int row = rows[panel.rows + i];
      value.read(x, row);
#pragma GCC unroll 8
      for (int k = 0; k < Width; ++k) value.subtract(entry(panel.entries + packed_size(Width, i) + k), pivots[k]);
      value.write(x, row);
    }
  }

  template <int Width, int Count>
  FPM_INLINE void backward(EliminationPlan::Panel panel, Array x) const {
    Row<Count> pivots[Width], value;
#pragma GCC unroll 8
    for (int k = 0; k < Width; ++k) {
      pivots[k].read(x, panel.first + k);
      pivots[k].multiply(entry(panel.entries + packed_row(Width, k) + k));
    }
    for (int i = panel.height - 1; i >= Width; --i) {
      value.read(x, rows[panel.rows + i]);
#pragma GCC unroll 8
      for (int k = 0; k < Width; ++k) pivots[k].subtract(entry(panel.entries + packed_size(Width, i) + k), value);
    }
#pragma GCC unroll 8
    for (int i = Width - 1; i >= 0; --i) {
      pivots[i].write(x, panel.first + i);
#pragma GCC unroll 8
      for (int k = 0; k < i; ++k) pivots[k].subtract(entry(panel.entries + packed_row(Width, i) + k), pivots[i]);
    }
  }

  template <bool Forward, int Width = 1>
  FPM_INLINE void apply(EliminationPlan::Panel panel) const {
    if constexpr (Width < EliminationPlan::widest_panel)
      if (panel.width > Width) return apply<Forward, Width + 1>(panel);
    constexpr int fitting = (Bytes == 64 ? 12 : 5) / Width;  // in the registers
    constexpr int count = fitting >= Sides ? Sides : std::clamp(fitting, 1, 2);
#pragma GCC unroll 1
    for (int j = 0; j < Sides; j += count)
      if constexpr (Forward)
        forward<Width, count>(panel, values + j);
      else
        backward<Width, count>(panel, values + j);
  }

  template <bool Forward>
  FPM_INLINE void run(const EliminationPlan& plan) const {
    const EliminationPlan::Panel* panels = plan.panels.data();
    const int count = length(plan.panels);
    for (int i = 0, next = Forward ? 0 : packed_entries(plan); i < count; ++i) {
      EliminationPlan::Panel panel = panels[Forward ? i : count - 1 - i];
      const int size = packed_size(panel.width, panel.height);
      panel.entries = Forward ? std::exchange(next, next + size) : next -= size;
      apply<Forward>(panel);
    }
  }
};

template <bool Forward, class Real, class Work>
void substitute(const EliminationPlan& plan, const Batch<Real>& batch, int first_lane, LaneValues<Work> x) {
  const Real* factor = (Forward ? batch.lower : batch.upper) + first_lane;
  constexpr std::ptrdiff_t ahead = Forward ? 4096 : -4096;
  const auto run = [&](auto parts, auto sides) {
    with_simd(batch.vector_bytes, [&](auto bytes) FPM_INLINE_LAMBDA {
      Substitution<Real, Work, bytes, parts, sides>{factor, plan.rows.data(), {x.data}, ahead}.template run<Forward>(
          plan);
    });
  };
  const auto with_sides = [&](auto parts) { x.sides == 1 ? run(parts, Width<1>{}) : run(parts, Width<most_sides>{}); };
  batch.parts == 1 ? with_sides(Width<1>{}) : with_sides(Width<2>{});
  count_flops(4.0 * x.sides * plan.panel_entries * batch.parts * batch.vector_bytes / sizeof(Work));
}

}  // namespace

template <class Real>
Batch<Real> store_panels(const EliminationPlan& plan, const Batch<Real>& batch, Arena& arena) {
  const auto pack = [&, reals = std::ptrdiff_t{batch.reals()}](const Real* from) {
    Real *const packed = allocate<Real>(arena, batch.reals(), packed_entries(plan)).data, *to = packed;
    for (const auto [first, width, height, start, rows] : plan.panels) {
      for (int i = 0; i < width - 1; ++i) to = std::copy_n(from + (start + i * width) * reals, (i + 1) * reals, to);
      to = std::copy(from + (start + (width - 1) * width) * reals, from + (start + height * width) * reals, to);
    }
    return packed;
  };
  Real* lower = pack(batch.lower);
  return {batch.vector_bytes, batch.parts, lower, batch.sides() == 1 ? lower : pack(batch.upper)};
}

template <class Real, class Work>
void substitute_forward(const EliminationPlan& plan, const Batch<Real>& batch, int first_lane, LaneValues<Work> x) {
  substitute<true>(plan, batch, first_lane, x);
}

template <class Real, class Work>
void substitute_backward(const EliminationPlan& plan, const Batch<Real>& batch, int first_lane, LaneValues<Work> x) {
  substitute<false>(plan, batch, first_lane, x);
}

template Batch<float> store_panels(const EliminationPlan&, const Batch<float>&, Arena&);
template Batch<double> store_panels(const EliminationPlan&, const Batch<double>&, Arena&);
template void substitute_forward(const EliminationPlan&, const Batch<float>&, int, LaneValues<float>);
template void substitute_forward(const EliminationPlan&, const Batch<float>&, int, LaneValues<double>);
template void substitute_forward(const EliminationPlan&, const Batch<double>&, int, LaneValues<double>);
template void substitute_backward(const EliminationPlan&, const Batch<float>&, int, LaneValues<float>);
template void substitute_backward(const EliminationPlan&, const Batch<float>&, int, LaneValues<double>);
template void substitute_backward(const EliminationPlan&, const Batch<double>&, int, LaneValues<double>);

}  // namespace fpm
