#include "solver/changes.hpp"

#include <array>
#include <cstring>

#include "matrix/pattern.hpp"
#include "matrix/symmetry.hpp"

namespace fpm {
namespace {

constexpr int sampled_rows = 256;

// Scaled rows are near 1. One that is this much larger or smaller calls for a new scaling.
constexpr double widest_spread = 1024;

// Relative differences that pass for rounding: between an entry and its mirror, and between two weights.
constexpr double asymmetry = 2e-11, same_weight = 1e-12;

void add_row(const SparseRows& rows, int row, LeafDigest& digest) {
  LeafDigest sum = digest;
  rows.for_each(row, [&, place = std::uint64_t{0x9E3779B97F4A7C15} * (row + 1)](PetscInt column, Complex value) {
    if (!is_nonzero(value)) return;
    const std::uint64_t key = folded_product(place + column, 0xD6E8FEB86659FD93);
    sum.pattern += key;
    sum.values += mixed(key, value);
  });
  digest = sum;
}

// Evenly spread, and in step with no grid.
int sampled_row(int sample, int rows) { return static_cast<int>(scrambled(sample + 1) % rows); }

}  // namespace

RowSample::RowSample(const SparseRows& rows) {
  for (int sample = 0; sample < sampled_rows && rows.own() > 0; ++sample) {
    LeafDigest digest;
    add_row(rows, sampled_row(sample, rows.own()), digest);
    digests_.push_back(digest.values);
  }
}

bool RowSample::mostly_equals(const RowSample& other, MPI_Comm comm) const {
  int votes = 0;
  for (std::size_t i = 0; i < digests_.size(); ++i)
    votes += i < other.digests_.size() && digests_[i] == other.digests_[i] ? 1 : -1;
  return reduced(comm, votes, MPI_SUM) > 0;
}

std::vector<LeafDigest> digests_of(const LeafMatrix& matrix) {
  // In the order of the rows, which is that of their memory.
  std::vector<std::pair<Regions::Strip, int>> runs;
  for (int region = 0; region < matrix.regions.count(); ++region)
    for (const Regions::Strip& run : matrix.regions.runs(region)) runs.emplace_back(run, region);
  std::sort(runs.begin(), runs.end(), [](const auto& a, const auto& b) { return a.first.first < b.first.first; });
  std::vector<LeafDigest> digests(matrix.regions.count());
  for (const auto& [run, region] : runs)
    for (int row = run.first; row < run.first + run.length; ++row) {
      add_row(matrix.rows, row, digests[region]);
      if (!matrix.scaling.rows.empty()) digests[region].values += mixed(scrambled(row + 1), matrix.scaling.rows[row]);
    }

  // On a shared link a leaf also reads entries in the rows of its neighbour.
  for (int region = 0; region < length(digests) && matrix.link_kind == LinkKind::shared; ++region)
    for (const LinkSide& link : matrix.links[region]) {
      std::uint64_t& values = digests[region].values;
      for (const LinkSide::Trace& trace : link.traces) values = mixed(values, matrix.entry(trace.row, trace.row));
      for (const auto [trace, row] : link.couplings)
        values =
            mixed(mixed(values, matrix.entry(link.traces[trace].row, row)), matrix.entry(row, link.traces[trace].row));
    }
  return digests;
}

namespace {

// Whether the rows of some regions are still of a moderate size under the scaling, and symmetric if it says so.
struct Suitability {
  bool even = true, symmetric = true;
};

Suitability suitability(const SparseRows& rows, const Regions& regions, const Scaling& scaling,
                        const std::vector<int>& listed) {
  const auto entry = [&](int row, int column) {
    return times(scaling.row(row), rows.entry(row, regions.ghosts().global(column))) * scaling.column(column);
  };
  Suitability found;
  for (const int region : listed)
    regions.for_each_row(region, [&](int row) {
      double largest = 0;
      rows.for_each(row, [&](PetscInt column, Complex value) {
        // The far entries of a long row are seen from the leaves that hold their mirrors.
        const int other = regions.find(column);
        if (other < 0 || !is_nonzero(value)) return;
        const Complex scaled = times(scaling.row(row), value) * scaling.column(other);
        largest = std::max(largest, magnitude(scaled));
        found.even = found.even && magnitude(scaled) < widest_spread;
        if (scaling.symmetric && other != row &&
            !(magnitude(scaled - entry(other, row)) < asymmetry * magnitude(scaled)))
          found.symmetric = false;
      });
      found.even = found.even && largest * widest_spread > 1;
    });
  return found;
}

// Collective. A change of the medium may change the weights that make some rows symmetric. Finds those anew, and leaves
// all other weights as they are.
void reweigh(const SparseRows& rows, const Ghosts& ghosts, Scaling& scaling) {
  const std::vector<Complex> weights = propose_weights(rows, ghosts);
  const auto proposed = [&](int row) { return weights[row] * scaling.column(row); };

  // The proposal is free by a factor, which most rows agree on.
  std::vector<Complex> factors;
  collectively(rows.comm(), [&] {
    for (int sample = 0; rows.own() > 0 && sample <= sampled_rows / size_of(rows.comm()); ++sample) {
      const int row = sampled_row(sample, rows.own());
      if (const Complex factor = scaling.rows[row] / proposed(row); std::isfinite(magnitude(factor)))
        factors.push_back(factor);
    }
  });
  factors = joined(rows.comm(), factors);
  if (factors.empty()) return;
  const auto median = factors.begin() + length(factors) / 2;
  std::nth_element(factors.begin(), median, factors.end(),
                   [](Complex a, Complex b) { return magnitude(a) < magnitude(b); });
  for (int row = 0; row < length(scaling.rows); ++row) {
    const Complex weight = times(*median, proposed(row));
    if (magnitude(weight - scaling.rows[row]) > same_weight * magnitude(weight)) scaling.rows[row] = weight;
  }
}

}  // namespace

const char* find_changes(const SparseRows& rows, const Regions& regions, Scaling& scaling, std::vector<int>& changed,
                         const std::function<const char*()>& list) {
  MPI_Comm comm = rows.comm();
  for (bool reweighed = false;; reweighed = true) {
    changed.clear();
    if (const char* obstacle = list()) return obstacle;
    const Suitability found = suitability(rows, regions, scaling, changed);
    if (on_all_ranks(comm, found.symmetric))
      return on_all_ranks(comm, found.even) ? nullptr : "the old scaling no longer suits some rows";
    if (reweighed || on_all_ranks(comm, scaling.rows.empty())) return "the change breaks the symmetry";
    reweigh(rows, regions.ghosts(), scaling);
  }
}

}  // namespace fpm
