#include "tree/solve/steps.hpp"

#include "platform/simd.hpp"

namespace fpm {
namespace {

// Adds the sources of two leaves to the traces of their contact: D r of condensed ones, by couple(), and t of the
// others. The answer of a condensed leaf is D (g - r).
template <class Work, class Couple>
void add_sources(const Slots<Work>& slots, List<Run> runs, std::array<bool, 2> condensed, const Couple& couple) {
  if (slots.are_zero(runs.before(2))) return;
  const auto before = slots.scratch(3, runs[0].count + runs[1].count);
  if (slots.takes_notes()) slots.get(runs.from(2), before);
  couple();
  for (int side = 0; side < 2; ++side) {
    if (!condensed[side]) {
      slots.add({&runs[2 + side], 1}, slots.of(runs[side]));
    } else if (slots.takes_notes()) {
      const auto answer = before.columns(side * runs[0].count, runs[side].count);
      subtract_block(slots.of(runs[2 + side]), answer);
      slots.note(runs[side], slots.of(runs[side]), answer);
    }
  }
}

// Answers the plain leaves of a contact, and returns the incident traces of both without the sources of condensed ones.
template <class Work>
DenseView<Work> separate_sources(const Slots<Work>& slots, List<Run> runs, std::array<bool, 2> condensed) {
  const auto both = slots.get(runs.from(2), slots.scratch(3, runs[0].count + runs[1].count));
  for (int side = 0; side < 2; ++side) {
    const auto exchanged = slots.of(runs[side]), g = both.columns(side * runs[0].count, exchanged.cols);
    if (condensed[side])
      subtract_block<Work>({exchanged.data, static_cast<int>(g.size()), 1}, {g.data, static_cast<int>(g.size()), 1});
    else
      std::copy_n(g.data, g.size(), exchanged.data);
  }
  return both;
}

// y += x diag(d), for arrays without gaps.
template <int Bytes, class Work, class Real>
FPM_INLINE void add_scaled(DenseView<Work> x, const std::complex<Real>* d, DenseView<Work> y) {
  constexpr int step = Bytes / sizeof(std::complex<Work>);
  if (x.rows % step != 0) {
    const std::complex<Work>* __restrict from = x.data;
    std::complex<Work>* __restrict to = y.data;
    if (x.rows == 1)
      for (int j = 0; j < x.cols; ++j) to[j] += times<Work>(from[j], d[j]);
    else
      for (int j = 0; j < x.cols; ++j)
        for (int i = 0; i < x.rows; ++i) *to++ += times<Work>(*from++, d[j]);
    return;
  }
  for (int j = 0; j < x.cols; ++j)
    for (int i = 0; i < x.rows; i += step) {
      const auto from = load<Work, Bytes>(reinterpret_cast<Work*>(&x(i, j)));
      const auto turned = times_i(from, std::make_index_sequence<2 * step>{});
      const std::complex<Work> factor = d[j];
      save(load<Work, Bytes>(reinterpret_cast<Work*>(&y(i, j))) + from * factor.real() + turned * factor.imag(),
           &y(i, j));
    }
}

// Of runs that are not all empty. An empty one has the name of the next.
Run first_filled(List<Run> runs) {
  return *std::find_if(runs.begin(), runs.end(), [](Run run) { return run.count > 0; });
}

template <class T>
void prefetch_past(View<T> a, std::ptrdiff_t ahead) {
  for (std::size_t i = 0; i < a.size(); i += cache_line / sizeof(T)) prefetch_ahead(a.data, ahead + i * sizeof(T));
}

}  // namespace

template <class Real>
template <class Work>
void ContactStep<Real>::up(const Slots<Work>& slots) const {
  add_sources(slots, runs, condensed, [&] {
    const int size = runs[0].count + runs[1].count;
    const auto r = slots.cleared(0, size), t = slots.get(runs.from(2), places, slots.scratch(1, size));
    for (int side = 0; side < 2; ++side)
      if (condensed[side]) slots.get({&runs[side], 1}, places + side * runs[0].count, r);
    d.multiply(r, slots.applying(), t, forwards);
    slots.set(runs.from(2), places, t);
  });
}

template <class Real>
template <class Work>
void ContactStep<Real>::down(const Slots<Work>& slots) const {
  const auto g = separate_sources(slots, runs, condensed);
  const auto arranged = slots.scratch(1, g.cols), answer = slots.cleared(0, g.cols);
  for (int j = 0; j < g.cols; ++j) std::copy_n(g.column(j), g.rows, arranged.column(places[j]));
  d.multiply(arranged, slots.applying(), answer, backwards);
  for (int side = 0; side < 2; ++side)
    if (condensed[side]) slots.set({&runs[side], 1}, places + side * runs[0].count, answer);
}

template <class Real>
template <class Work>
void PairStep<Real>::couple(const Slots<Work>& slots, int from, DenseView<Work> x, int to, DenseView<Work> y) const {
  const std::complex<Real>* factors = d.column(d.cols < 4           ? from + to
                                               : slots.transposed() ? from + 2 * to
                                                                    : to + 2 * from);
  with_simd(vector_bytes(), [=](auto bytes) FPM_INLINE_LAMBDA { add_scaled<bytes>(x, factors, y); });
}

template <class Real>
template <class Work>
void PairStep<Real>::up(const Slots<Work>& slots) const {
  add_sources(slots, runs, condensed, [&] {
    prefetch_past(d, forwards);
    for (int from = 0; from < 2; ++from)
      for (int to = 0; to < 2 && condensed[from]; ++to)
        couple(slots, from, slots.of(runs[from]), to, slots.of(runs[2 + to]));
  });
}

template <class Real>
template <class Work>
void PairStep<Real>::down(const Slots<Work>& slots) const {
  prefetch_past(d, backwards);
  const auto g = separate_sources(slots, runs, condensed);
  for (int to = 0; to < 2; ++to) {
    if (!condensed[to]) continue;
    const auto answer = slots.of(runs[to]);
    std::fill_n(answer.data, answer.size(), std::complex<Work>{});
    for (int from = 0; from < 2; ++from) couple(slots, from, g.columns(from * d.rows, d.rows), to, answer);
  }
}

// Between the two halves of a solve, the last of the old slots hold m r.
template <class Real>
template <class Work>
void ReduceStep<Real>::up(const Slots<Work>& slots) const {
  const List<Run> traces = runs.before(runs.count - 2), skeleton = runs.from(traces.count);
  if (slots.are_zero(traces)) return;
  const auto t = slots.get(traces, places, slots.scratch(0, out.rows + out.cols)), solved = slots.cleared(1, t.cols);
  const auto s = t.columns(0, out.rows), r = t.columns(out.rows, out.cols);
  multiply_diagonal(-1, s, weights, Op::plain, r, forwards);
  multiply_streamed(1, r, slots.transposed() ? in : out, Op::transposed, s, forwards);
  slots.add(skeleton, s);
  m.multiply(r, slots.applying(), solved.columns(s.cols, r.cols), forwards);
  slots.note(first_filled(traces), r, solved.columns(s.cols, r.cols));
  slots.set(traces, solved);
}

template <class Real>
template <class Work>
void ReduceStep<Real>::down(const Slots<Work>& slots) const {
  const List<Run> traces = runs.before(runs.count - 2), skeleton = runs.from(traces.count);
  const auto g = slots.get(traces, slots.scratch(0, out.rows + out.cols));
  const auto s = slots.get(skeleton, g.columns(0, out.rows)), r = g.columns(out.rows, out.cols);
  multiply_streamed(1, s, slots.transposed() ? out : in, Op::plain, r, backwards);
  multiply_diagonal(-1, r, weights, Op::transposed, s, backwards);
  slots.set(traces, places, g);
}

template <class Real>
template <class Work>
void MergeStep<Real>::up(const Slots<Work>& slots) const {
  const List<Run> link = runs.before(inner_runs);
  if (slots.are_zero(link)) return;
  const auto t = slots.get(link, slots.scratch(0, inner())), e = exchange(slots, t, forwards);
  slots.note(first_filled(link), t, e);  // a series, which uses t up, takes no notes
  const auto o = slots.cleared(0, outer());
  multiply_diagonal(1, e, slots.transposed() ? in : out, Op::transposed, o, forwards);
  slots.set(link, e);
  slots.add(runs.from(inner_runs), o);
}

template <class Real>
template <class Work>
void MergeStep<Real>::down(const Slots<Work>& slots) const {
  if (outer() == 0) return;
  const auto o = slots.get(runs.from(inner_runs), slots.scratch(1, outer())), t = slots.cleared(0, inner());
  multiply_diagonal(1, o, slots.transposed() ? out : in, Op::plain, t, backwards);
  slots.add(runs.before(inner_runs), exchange(slots, t, backwards));
}

template <class Real>
template <class Work>
DenseView<Work> MergeStep<Real>::exchange(const Slots<Work>& slots, DenseView<Work> t, Direction direction) const {
  const auto result = slots.cleared(2, t.cols);
  if (series)
    series->sum(t, slots.applying(), result, slots.cleared(3, t.cols));
  else
    m.multiply(t, slots.applying(), result, direction);
  return result;
}

template <class Real, class Work>
void run_up(const Step<Real>& step, const Slots<Work>& slots) {
  std::visit([&](const auto& kind) { kind.up(slots); }, step);
}

template <class Real, class Work>
void run_down(const Step<Real>& step, const Slots<Work>& slots) {
  std::visit([&](const auto& kind) { kind.down(slots); }, step);
}

template void run_up(const Step<float>&, const Slots<float>&);
template void run_up(const Step<float>&, const Slots<double>&);
template void run_up(const Step<double>&, const Slots<double>&);
template void run_down(const Step<float>&, const Slots<float>&);
template void run_down(const Step<float>&, const Slots<double>&);
template void run_down(const Step<double>&, const Slots<double>&);

}  // namespace fpm
