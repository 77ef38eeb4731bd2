// Where the entries of a matrix lie in its leaves. The unknowns of a leaf are its own rows in the order of its region,
// and then its copies.
#pragma once

#include <vector>

#include "partition/links.hpp"

namespace fpm {

class LeafEntries {
 public:
  // Of a symmetric matrix it visits an entry or its mirror. The ghost rows must have been fetched.
  LeafEntries(const SparseRows& rows, const Regions& regions, bool symmetric);

  ~LeafEntries() { places_.release_pages(); }

  bool symmetric() const { return symmetric_; }

  // The unknown of a local row, or a negative number outside the region.
  struct Unknowns {
    const int* places;
    int first, count;

    int operator[](int row) const {
      const int unknown = places[row] - first;
      return static_cast<unsigned>(unknown) < static_cast<unsigned>(count) ? unknown : -1;
    }
  };
  Unknowns unknowns(int region) const { return {places_.as<int>(), starts_[region], regions_.size(region)}; }

  // Room for the entries that the next two visit, and for one more: a later matrix may store more zeros.
  int most(int region, const std::vector<LinkSide>& links) const;

  // Calls begin(local row) for each own row, and with what that returns, visit(row, column, local column, value) for
  // its stored entries. The first two are unknowns, and the column is negative outside the leaf.
  template <class Begin>
  void for_each_in_rows(int region, bool with_values, const Begin& begin) const {
    const Unknowns within = unknowns(region);
    for_each_row_ahead(rows_, regions_.runs(region), with_values, [&, within](int local_row) {
      const auto visit = begin(local_row);
      const int row = within[local_row];
      for_each_local(rows_, regions_, local_row, symmetric_,
                     [&](int local, const Complex& value) { visit(row, within[local], local, value); });
    });
  }

  // Calls visit(row, column, local row, local column) for the couplings that the copies on a shared link take over.
  // `traces` has the unknown of each of its traces.
  template <class Visit>
  void for_each_copied(int region, const LinkSide& link, const int* traces, const Visit& visit) const {
    const Unknowns within = unknowns(region);
    for (const auto [trace, row] : link.couplings) {
      if (traces[trace] < within.count) continue;
      visit(traces[trace], within[row], link.traces[trace].row, row);
      if (!symmetric_) visit(within[row], traces[trace], row, link.traces[trace].row);
    }
  }

 private:
  const SparseRows& rows_;
  const Regions& regions_;
  bool symmetric_;

  // The rows of all regions, one region after the other.
  Buffer places_;            // an int by local row; -1 outside all regions
  std::vector<int> starts_;  // by region
};

}  // namespace fpm
