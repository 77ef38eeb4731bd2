#include "solver/pinned_rows.hpp"

namespace fpm {
namespace {

// How far the diagonal must outweigh the rest of its row in the scaled matrix.
constexpr double dominance = 1e3;

// Among rows whose sizes differ by less, a pass serves all well enough, and none is searched for.
constexpr double least_spread = 1e4;

// Calls visit(row, column, value) for the entries off the diagonal that this rank stores, by local indices.
template <class Visit>
void for_each_coupling(const SparseRows& matrix, const Ghosts& neighbours, bool transposed, const Visit& visit) {
  for (int p = 0; p < matrix.own(); ++p)
    matrix.for_each(p, [&](PetscInt column, Complex value) {
      const int q = neighbours.local(column);
      if (q != p && value != 0.0) visit(transposed ? q : p, transposed ? p : q, value);
    });
}

}  // namespace

PinnedRows::PinnedRows(const SparseRows& matrix, const Ghosts& neighbours, const Scaling& scaling, bool transposed)
    : neighbours_(neighbours) {
  if (scaling.spread < least_spread) return;
  const int own = matrix.own();
  std::vector<double> units, rest;
  std::vector<int> is_pinned;
  collectively(matrix.comm(), [&] {
    ghost_values_.resize(neighbours.count());
    units.resize(own + neighbours.count());
    rest.resize(units.size());
    is_pinned.resize(units.size());
  });
  for (int p = 0; p < own; ++p) units[p] = scaling.of_solution(p, transposed);
  neighbours.update(units);
  for_each_coupling(matrix, neighbours, transposed,
                    [&](int p, int q, Complex value) { rest[p] += magnitude(value) * units[q]; });
  neighbours.push(rest.data() + own, rest.data());

  collectively(matrix.comm(), [&] {
    for (int p = 0; p < own; ++p) {
      const Complex diagonal = matrix.entry(p, matrix.first() + p);
      if (magnitude(diagonal) * units[p] <= dominance * rest[p]) continue;
      is_pinned[p] = 1;
      rows_.push_back(p);
      diagonals_.push_back(diagonal);
    }
  });
  on_any_rank_ = !on_all_ranks(matrix.comm(), rows_.empty());
  if (!on_any_rank_) return;
  neighbours.update(is_pinned);
  collectively(matrix.comm(), [&] {
    for_each_coupling(matrix, neighbours, transposed, [&](int p, int q, Complex value) {
      if (is_pinned[p]) terms_.push_back({p, q, value, 0});
    });
  });
}

void PinnedRows::relax(const Complex* b, Complex* x) {
  if (!on_any_rank_) return;
  const int own = neighbours_.own();
  const auto at = [&](int local) -> Complex& { return local < own ? x[local] : ghost_values_[local - own]; };
  neighbours_.pull(x, ghost_values_.data());
  for (Term& term : terms_) term.product = times(term.value, at(term.column));

  std::fill(ghost_values_.begin(), ghost_values_.end(), Complex{});
  for (const int row : rows_) x[row] = b ? b[row] : 0;
  for (const Term& term : terms_) at(term.row) -= term.product;
  neighbours_.push(ghost_values_.data(), x);
  for (int i = 0; i < length(rows_); ++i) x[rows_[i]] /= diagonals_[i];
}

bool PinnedRows::clear(int first, int count, Complex* part) const {
  const auto begin = std::lower_bound(rows_.begin(), rows_.end(), first),
             end = std::lower_bound(begin, rows_.end(), first + count);
  std::for_each(begin, end, [&](int row) { part[row - first] = 0; });
  return begin != end;
}

}  // namespace fpm
