// The sets of rows that a rank works on, and where they are among its local rows.
#pragma once

#include <vector>

#include "matrix/ghosts.hpp"

namespace fpm {

// Consecutive rows of the matrix.
struct Span {
  PetscInt first;
  int length;
};
using RowSet = std::vector<Span>;

inline void append(RowSet& set, Span span) {
  if (!set.empty() && set.back().first + set.back().length == span.first)
    set.back().length += span.length;
  else
    set.push_back(span);
}

// Regions may overlap, and need not be near the rows that the rank owns. Rows beyond the end of the matrix are padding.
class Regions {
 public:
  // Rows that follow each other both in a region and in the local rows: all own rows, all ghosts or all padding.
  struct Strip {
    int first, length;

    bool padding() const { return first < 0; }
  };

  // Collective. The ghosts cover the regions, the rows that they reach, and the columns of the rank's own rows.
  Regions(const SparseRows& rows, const std::vector<RowSet>& sets, const RowSet& reached);

  const Ghosts& ghosts() const { return ghosts_; }
  int count() const { return length(sizes_); }
  int size(int region) const { return sizes_[region]; }
  const std::vector<Strip>& runs(int region) const { return runs_[region]; }
  int padding(int region) const {
    int count = 0;
    for (auto run = runs_[region].rbegin(); run != runs_[region].rend() && run->padding(); ++run) count += run->length;
    return count;
  }
  std::size_t bytes() const;

  // The local index of a row, or -1. Only the columns of a long row can be neither own rows nor ghosts.
  int find(PetscInt row) const {
    const int local = ghosts_.local(row);
    return local < ghosts_.own() || (local < ghosts_.own() + ghosts_.count() && ghosts_.global(local) == row) ? local
                                                                                                              : -1;
  }

  // Calls visit(local row) in the order of a region that has no padding.
  template <class Visit>
  void for_each_row(int region, const Visit& visit) const {
    for (const Strip& run : runs_[region])
      for (int row = run.first; row < run.first + run.length; ++row) visit(row);
  }

 private:
  Ghosts ghosts_;
  std::vector<int> sizes_;
  std::vector<std::vector<Strip>> runs_;
};

// Calls visit(local column, value) for the stored entries of a local row that have one, or for those up to the
// diagonal.
template <class Visit>
void for_each_local(const SparseRows& rows, const Regions& regions, int row, bool up_to_diagonal, const Visit& visit) {
  const auto by_search = [&](PetscInt column, const Complex& value) {
    if (up_to_diagonal && column > regions.ghosts().global(row)) return;
    if (const int local = regions.find(column); local >= 0) visit(local, value);
  };
  if (row >= rows.own()) return rows.for_each(row, by_search);
  const CsrArrays a = rows.inner();
  const PetscInt last = up_to_diagonal ? row : rows.own();
  for (PetscInt k = a.starts[row], end = a.starts[row + 1]; k < end && a.columns[k] <= last; ++k)
    visit(static_cast<int>(a.columns[k]), a.values[k]);
  rows.for_each_outer(row, by_search);
}

// Calls visit(local row) for runs that have no padding, while the entries of the next runs come into the cache.
template <class Visit>
void for_each_row_ahead(const SparseRows& rows, const std::vector<Regions::Strip>& runs, bool with_values,
                        const Visit& visit) {
  const int count = length(runs), ahead = with_values ? 2 : 4;
  for (int i = -2 * ahead; i < count; ++i) {
    if (const int next = i + 2 * ahead; next < count) rows.prefetch_starts(runs[next].first, runs[next].length);
    if (const int next = i + ahead; 0 <= next && next < count)
      rows.prefetch_rows(runs[next].first, runs[next].length, with_values);
    if (i < 0) continue;
    const Regions::Strip run = runs[i];
    for (int row = run.first, end = run.first + run.length; row < end; ++row) visit(row);
  }
}

}  // namespace fpm
