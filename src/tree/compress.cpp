#include "tree/compress.hpp"

#include <map>
#include <numeric>

#include "dense/interpolative.hpp"
#include "dense/simd.hpp"
#include "support/phase.hpp"

namespace fpm {
namespace {

// A shorter link has nothing to lose.
constexpr int fewest_traces = 8;

// The decomposition of [F[e, o], F[o, e]'], real and imaginary parts side by side. Complex weights would now and then
// leave the redundant traces with a nearly singular block.
template <class Real>
Interpolation decompose(DenseView<Real> map, const std::vector<int>& e, const std::vector<int>& o, double tolerance,
                        bool symmetric) {
  const int size = length(e);
  if (size < fewest_traces) {
    Interpolation whole{std::vector<int>(size), Matrix<double>(size, 0)};
    std::iota(whole.order.begin(), whole.order.end(), 0);
    return whole;
  }
  const Matrix<double> far(size + size % 2, (symmetric ? 2 : 4) * length(o));
  const bool consecutive = e.back() - e.front() == size - 1;
  int column = 0;
  const auto append = [&](const std::complex<Real>* line, std::ptrdiff_t step) {
    double* real = far.column(column++);
    double* imag = far.column(column++);
    real[far.rows - 1] = imag[far.rows - 1] = 0;
    const auto split = [&](const auto& entry) {
      for (int i = 0; i < size; ++i) {
        real[i] = entry(i).real();
        imag[i] = entry(i).imag();
      }
    };
    if (consecutive && step == 1)
      split([first = line + e.front()](int i) { return first[i]; });
    else
      split([&](int i) { return line[e[i] * step]; });
  };
  with_simd(vector_bytes(), [&](auto) {
    for (const int j : o) {
      append(map.column(j), 1);
      if (!symmetric) append(&map(j, 0), map.stride);
    }
  });
  return interpolate_rows(far.block(0, 0, size, far.cols), tolerance);
}

}  // namespace

template <class Real>
void compress(Block<Real>& block, DenseView<Real> map, int level, int index, double tolerance, bool symmetric,
              Factors<Real>& factors) {
  const Phase phase(Event::compress);
  std::map<int, std::vector<int>> links;  // the traces that are left, by the block that they face
  for (int i = 0; i < length(block.traces); ++i) links[block.traces[i].facing].push_back(i);

  std::vector<Trace> skeleton;
  std::vector<int> kept, others;
  for (auto& [neighbour, traces] : links) {
    others.clear();
    for (const auto& [other, other_traces] : links)
      if (other != neighbour) others.insert(others.end(), other_traces.begin(), other_traces.end());
    Interpolation interpolation = decompose(map, traces, others, tolerance, symmetric);
    const int size = length(traces), rank = interpolation.rank();
    for (int& place : interpolation.order) place = traces[place];
    traces = std::move(interpolation.order);

    Reduction<Real> reduction{neighbour,
                              level,
                              index,
                              neighbour,
                              std::vector<int>(size),
                              factors.new_slots(rank),
                              Matrix<Real>(rank, size - rank),
                              Dense<Real>(size, size)};
    for (int i = 0; i < size; ++i) reduction.slots[i] = block.traces[traces[i]].slot;
    copy<double, Real>(interpolation.weights, reduction.weights);
    extract(map, traces, traces, reduction.seen);
    traces.resize(rank);
    for (int i = 0; i < rank; ++i)
      skeleton.push_back({reduction.first_new_slot + i, neighbour, block.traces[traces[i]].row});
    kept.insert(kept.end(), traces.begin(), traces.end());
    block.reductions.push_back(std::move(reduction));
  }
  Dense<Real> smaller(length(kept), length(kept));
  extract(map, kept, kept, smaller);
  block.map = std::move(smaller);
  block.traces = std::move(skeleton);
}

template void compress(Block<float>&, DenseView<float>, int, int, double, bool, Factors<float>&);
template void compress(Block<double>&, DenseView<double>, int, int, double, bool, Factors<double>&);

}  // namespace fpm
