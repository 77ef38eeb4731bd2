#include "dense/algebra.hpp"
#include "dense/lanes.hpp"
#include "sparse/batch.hpp"
#include "support/phase.hpp"

namespace fpm {
namespace {

constexpr int packed_size(int width, int height) { return width * height - width * (width - 1) / 2; }

// Where a row of a packed panel starts.
constexpr int packed_row(int width, int row) { return packed_size(std::min(width, row), row); }

int packed_entries(const EliminationPlan& plan) {
  int entries = 0;
  for (const EliminationPlan::Panel& panel : plan.panels) entries += packed_size(panel.width, panel.inner_height);
  return entries;
}

// Only the panels that reach the ring take sources from it, or decide the solution next to it.
enum class Panels { all, reaching_ring };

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
    for (int i = Width; i < panel.inner_height; ++i) {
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
    for (int i = panel.inner_height - 1; i >= Width; --i) {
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

  // Returns the number of entries that it has used.
  template <bool Forward>
  FPM_INLINE int run(const EliminationPlan& plan, Panels wanted) const {
    const EliminationPlan::Panel* panels = plan.panels.data();
    const int count = length(plan.panels);
    int used = 0;
    for (int i = 0, next = Forward ? 0 : packed_entries(plan); i < count; ++i) {
      EliminationPlan::Panel panel = panels[Forward ? i : count - 1 - i];
      const int size = packed_size(panel.width, panel.inner_height);
      panel.entries = Forward ? std::exchange(next, next + size) : next -= size;
      if (wanted == Panels::reaching_ring && panel.inner_height == panel.height) continue;
      apply<Forward>(panel);
      used += size;
    }
    return used;
  }

  // With the couplings in place of the factor.
  FPM_INLINE int couple(const EliminationPlan& plan, bool to_ring) const {
    int index = 0;
    for (const EliminationPlan::Coupling coupling : plan.couplings) {
      Row<Sides> from, to;
      from.read(values, to_ring ? coupling.column : coupling.row);
      to.read(values, to_ring ? coupling.row : coupling.column);
      to.subtract(entry(index++), from);
      to.write(values, to_ring ? coupling.row : coupling.column);
    }
    return index;
  }
};

// Calls work(a Substitution with the lower side of the batch), which returns how many entries it has used.
template <class Real, class Work, class Kernel>
void with_lower(const EliminationPlan& plan, const Batch<Real>& batch, int first_lane, LaneValues<Work> x,
                std::ptrdiff_t ahead, const Kernel& work) {
  int used = 0;
  const auto run = [&](auto parts, auto sides) {
    with_simd(batch.vector_bytes, [&](auto bytes) FPM_INLINE_LAMBDA {
      used = work(
          Substitution<Real, Work, bytes, parts, sides>{batch.lower + first_lane, plan.rows.data(), {x.data}, ahead});
    });
  };
  const auto with_sides = [&](auto parts) { x.sides == 1 ? run(parts, Width<1>{}) : run(parts, Width<most_sides>{}); };
  batch.parts == 1 ? with_sides(Width<1>{}) : with_sides(Width<2>{});
  count_flops(4.0 * x.sides * used * batch.parts * batch.vector_bytes / sizeof(Work));
}

// x_i = inv(A_ii) x_i
template <class Real, class Work>
void substitute(const EliminationPlan& plan, const Batch<Real>& panels, int first_lane, LaneValues<Work> x,
                Panels forward, Panels backward) {
  with_lower(plan, panels, first_lane, x, 4096,
             [&](const auto kernel) FPM_INLINE_LAMBDA { return kernel.template run<true>(plan, forward); });
  with_lower(plan, panels.transposed(), first_lane, x, -4096,
             [&](const auto kernel) FPM_INLINE_LAMBDA { return kernel.template run<false>(plan, backward); });
}

// x_r -= A_ri x_i, or x_i -= A_ir x_r
template <class Real, class Work>
void couple(const EliminationPlan& plan, const Batch<Real>& couplings, int first_lane, LaneValues<Work> x,
            bool to_ring) {
  with_lower(plan, to_ring ? couplings : couplings.transposed(), first_lane, x, 4096,
             [&](const auto kernel) FPM_INLINE_LAMBDA { return kernel.couple(plan, to_ring); });
}

// A batch of so many entries in the arena, which pack(from, to) fills for each side.
template <class Real, class Pack>
Batch<Real> stored(const Batch<Real>& batch, int entries, Arena& arena, const Pack& pack) {
  const auto store_side = [&](Real* side) {
    Real* const packed = allocate<Real>(arena, batch.reals(), entries).data;
    pack(View<Real>(side, batch.reals(), 0), packed);
    return packed;
  };
  Real* const lower = store_side(batch.lower);
  return {batch.vector_bytes, batch.parts, lower, batch.sides() == 1 ? lower : store_side(batch.upper)};
}

}  // namespace

template <class Real>
Batch<Real> store_couplings(const EliminationPlan& plan, const Batch<Real>& batch, Arena& arena) {
  return stored(batch, length(plan.couplings), arena, [&](View<Real> from, Real* to) {
    for (const EliminationPlan::Coupling coupling : plan.couplings)
      to = std::copy_n(from.column(coupling.entry), from.rows, to);
  });
}

template <class Real>
Batch<Real> store_panels(const EliminationPlan& plan, const Batch<Real>& batch, Arena& arena) {
  return stored(batch, packed_entries(plan), arena, [&](View<Real> from, Real* to) {
    for (const EliminationPlan::Panel& panel : plan.panels) {
      const auto row = [&](int i) { return from.column(panel.entries + i * panel.width); };
      for (int i = 0; i < panel.width - 1; ++i) to = std::copy_n(row(i), (i + 1) * from.rows, to);
      to = std::copy(row(panel.width - 1), row(panel.inner_height), to);
    }
  });
}

template <class Real, class Work>
void condense(const EliminationPlan& plan, const InteriorFactors<Real>& factors, int first_lane, LaneValues<Work> x) {
  substitute(plan, factors.panels, first_lane, x, Panels::all, Panels::reaching_ring);
  couple(plan, factors.couplings, first_lane, x, true);
}

template <class Real, class Work>
void solve_interior(const EliminationPlan& plan, const InteriorFactors<Real>& factors, int first_lane, bool has_source,
                    LaneValues<Work> x) {
  couple(plan, factors.couplings, first_lane, x, false);
  substitute(plan, factors.panels, first_lane, x, has_source ? Panels::all : Panels::reaching_ring, Panels::all);
}

template Batch<float> store_couplings(const EliminationPlan&, const Batch<float>&, Arena&);
template Batch<double> store_couplings(const EliminationPlan&, const Batch<double>&, Arena&);
template Batch<float> store_panels(const EliminationPlan&, const Batch<float>&, Arena&);
template Batch<double> store_panels(const EliminationPlan&, const Batch<double>&, Arena&);
template void condense(const EliminationPlan&, const InteriorFactors<float>&, int, LaneValues<float>);
template void condense(const EliminationPlan&, const InteriorFactors<float>&, int, LaneValues<double>);
template void condense(const EliminationPlan&, const InteriorFactors<double>&, int, LaneValues<double>);
template void solve_interior(const EliminationPlan&, const InteriorFactors<float>&, int, bool, LaneValues<float>);
template void solve_interior(const EliminationPlan&, const InteriorFactors<float>&, int, bool, LaneValues<double>);
template void solve_interior(const EliminationPlan&, const InteriorFactors<double>&, int, bool, LaneValues<double>);

}  // namespace fpm
