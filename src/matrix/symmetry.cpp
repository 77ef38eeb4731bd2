#include "matrix/symmetry.hpp"

#include <atomic>
#include <map>
#include <queue>
#include <utility>

#include "platform/threads.hpp"

namespace fpm {
namespace {

// Rounding accumulates along the paths on which weights are found. Refinement removes what passes for symmetric.
constexpr double rounding = 1e-11;

// Assembly leaves noise of this size, against the diagonal, where terms cancel.
constexpr double noise = 1e-13;

// A rank whose rows fall into more islands than this at its boundary gives up, to keep the joint problem small.
constexpr int most_bridges = 256;

Complex quotient(Complex a, Complex b) {
  const double scale = 1 / magnitude(b);
  b *= scale;
  return times(a, std::conj(b)) * (scale / (b.real() * b.real() + b.imag() * b.imag()));
}

// Gives weights to each connected set of own rows, up to a factor, and numbers these islands.
class Islands {
 public:
  Islands(const SparseRows& rows, std::vector<Complex>& weights, std::vector<int>& islands)
      : a_(rows.inner()), own_(rows.own()), weights_(weights), islands_(islands) {}

  // Returns their count. Most rows touch an earlier one, and a search through the graph is slow, so it takes the rest.
  int weigh() {
    std::vector<int> rest;
    for (int p = 0; p < own_; ++p) {
      if (count_ == 0 && is_inner(p))
        found(p);
      else if (!join(p))
        rest.push_back(p);
    }
    for (const int p : rest)
      if (islands_[p] < 0 && join(p)) spread_from(p);
    for (const int p : rest)
      if (islands_[p] < 0) found(p), spread_from(p);
    return count_;
  }

 private:
  // Calls visit(q, A_pq, A_qp) for the wanted rows q that are coupled to p both ways, until it returns true.
  template <class Wanted, class Visit>
  bool any_partner(int p, const Wanted& wanted, const Visit& visit) const {
    for (PetscInt k = a_.starts[p]; k < a_.starts[p + 1]; ++k) {
      const int q = static_cast<int>(a_.columns[k]);
      if (q == p || !wanted(q) || !is_nonzero(a_.values[k])) continue;
      if (const Complex mirror = a_.entry(q, p); is_nonzero(mirror) && visit(q, a_.values[k], mirror)) return true;
    }
    return false;
  }

  // A shorter row may be a boundary condition, on an island of its own.
  bool is_inner(int p) const {
    const auto always = [](auto...) { return true; };
    return a_.starts[p + 1] - a_.starts[p] >= a_.starts[own_] / own_ / 2 && any_partner(p, always, always);
  }

  void found(int p) {
    islands_[p] = count_++;
    weights_[p] = 1;
  }

  void pass_on(int from, Complex value, int to, Complex mirror) {
    islands_[to] = islands_[from];
    weights_[to] = times(weights_[from], quotient(value, mirror));
  }

  bool join(int p) {
    prefetch_ahead(a_.values + a_.starts[p]);
    return any_partner(
        p, [&](int q) { return islands_[q] >= 0; },
        [&](int q, Complex value, Complex mirror) { return pass_on(q, mirror, p, value), true; });
  }

  void spread_from(int seed) {
    for (reached_.push(seed); !reached_.empty(); reached_.pop())
      any_partner(
          reached_.front(), [&](int q) { return islands_[q] < 0; },
          [&](int q, Complex value, Complex mirror) {
            pass_on(reached_.front(), value, q, mirror);
            reached_.push(q);
            return false;
          });
  }

  CsrArrays a_;
  int own_, count_ = 0;
  std::vector<Complex>& weights_;
  std::vector<int>& islands_;
  std::queue<int> reached_;
};

// Island `to` must have `ratio` times the factor of island `from`.
struct Bridge {
  int from, to;
  Complex ratio;
};

std::vector<Bridge> find_bridges(const SparseRows& rows, const Ghosts& ghosts, const std::vector<Complex>& weights,
                                 const std::vector<int>& islands) {
  std::map<std::pair<int, int>, Complex> ratios;
  for (int q = rows.own(); q < length(weights) && ratios.size() < most_bridges; ++q)
    rows.for_each(q, [&](PetscInt column, Complex mirror) {
      const PetscInt p = column - rows.first();
      if (p < 0 || p >= rows.own() || mirror == 0.0) return;
      const Complex value = rows.entry(static_cast<int>(p), ghosts.global(q));
      if (value != 0.0) ratios.try_emplace({islands[p], islands[q]}, quotient(weights[p] * value, weights[q] * mirror));
    });
  std::vector<Bridge> bridges;
  bridges.reserve(ratios.size());
  for (const auto& [ends, ratio] : ratios) bridges.push_back({ends.first, ends.second, ratio});
  return bridges;
}

std::map<int, Complex> island_factors(const std::vector<Bridge>& bridges) {
  std::multimap<int, const Bridge*> leaving;
  for (const Bridge& bridge : bridges) leaving.emplace(bridge.from, &bridge);
  std::map<int, Complex> factors;
  std::queue<int> reached;
  for (const Bridge& seed : bridges) {
    if (factors.try_emplace(seed.from, 1).second) reached.push(seed.from);
    for (; !reached.empty(); reached.pop())
      for (auto [at, end] = leaving.equal_range(reached.front()); at != end; ++at) {
        const Bridge& bridge = *at->second;
        if (factors.try_emplace(bridge.to, factors[bridge.from] * bridge.ratio).second) reached.push(bridge.to);
      }
  }
  return factors;
}

// Holds each entry of some own rows against its mirror, both as weighted(row, value) has them.
template <class Weighted>
bool rows_match(const SparseRows& rows, const Ghosts& ghosts, const Weighted& weighted, int first, int end) {
  const auto is_noise = [&](double difference, int row) {
    return difference < noise * magnitude(weighted(row, rows.entry(row, ghosts.global(row))));
  };
  const auto matches = [&](int p, Complex value, int q, Complex mirror) {
    const double difference = magnitude(weighted(p, value) - weighted(q, mirror));
    return difference < rounding * magnitude(weighted(p, value)) || (value == 0.0 && mirror == 0.0) ||
           (is_noise(difference, p) && is_noise(difference, q));
  };
  // Among these rows, the entries to the right of a diagonal meet their mirrors in order, so each row needs only a
  // cursor. Other mirrors are searched for.
  const CsrArrays a = rows.inner();
  const Matrix<PetscInt> storage(end - first, 1);
  const auto cursor = [cursors = storage.data, first](int row) -> PetscInt& { return cursors[row - first]; };
  const auto skip_to = [&](int q, PetscInt column) {
    for (PetscInt& k = cursor(q); k < a.starts[q + 1] && a.columns[k] < column; ++k)
      if (!matches(q, a.values[k], static_cast<int>(a.columns[k]), 0)) return false;
    return true;
  };
  const auto matches_far = [&](int p, PetscInt k) {
    const int q = static_cast<int>(a.columns[k]);
    const Complex mirror = a.entry(q, p);
    return q < p || mirror == 0.0 ? matches(p, a.values[k], q, mirror) : matches(q, mirror, p, a.values[k]);
  };
  for (int p = first; p < end; ++p) {
    PetscInt k = a.starts[p];
    const PetscInt stop = a.starts[p + 1];
    for (; k < stop && a.columns[k] < first; ++k)
      if (!matches_far(p, k)) return false;
    for (; k < stop && a.columns[k] < p; ++k) {
      const int q = static_cast<int>(a.columns[k]);
      prefetch_ahead(a.values + k, 4096 + (k - a.starts[p]) * sizeof(Complex));
      if (!skip_to(q, p)) return false;
      const bool stored = cursor(q) < a.starts[q + 1] && a.columns[cursor(q)] == p;
      if (!matches(p, a.values[k], q, stored ? a.values[cursor(q)++] : 0)) return false;
    }
    cursor(p) = k + (k < stop && a.columns[k] == p);
  }
  const CsrArrays outer = rows.outer();
  for (int p = first; p < end; ++p) {
    if (!skip_to(p, end)) return false;
    for (PetscInt k = cursor(p); k < a.starts[p + 1]; ++k)
      if (!matches_far(p, k)) return false;
    if (rows.foreign_columns().empty()) continue;
    for (PetscInt k = outer.starts[p]; k < outer.starts[p + 1]; ++k) {
      const int q = ghosts.local(rows.foreign_columns()[outer.columns[k]]);
      if (!matches(p, outer.values[k], q, rows.entry(q, rows.first() + p))) return false;
    }
  }
  return true;
}

}  // namespace

bool is_symmetric(const SparseRows& rows, const Ghosts& ghosts, const std::vector<Complex>& weights) {
  std::atomic<bool> symmetric = true;
  const auto compare = [&](int first, int end) {
    const auto plain = [](int, Complex value) { return value; };
    const auto weighted = [&](int row, Complex value) { return times(weights[row], value); };
    if (!(weights.empty() ? rows_match(rows, ghosts, plain, first, end)
                          : rows_match(rows, ghosts, weighted, first, end)))
      symmetric = false;
  };
  collectively(rows.comm(), [&] { parallel_ranges(rows.own(), compare, rows.own() / worker_count + 1); });
  return on_all_ranks(rows.comm(), symmetric);
}

std::vector<Complex> propose_weights(const SparseRows& rows, const Ghosts& ghosts) {
  MPI_Comm comm = rows.comm();
  std::vector<Complex> weights;
  std::vector<int> islands;
  int count = 0;
  collectively(comm, [&] {
    weights = large_vector<Complex>(rows.own() + ghosts.count());
    islands = large_vector(weights.size(), -1);
    count = Islands(rows, weights, islands).weigh();
  });
  if (size_of(comm) == 1) return weights;

  int islands_so_far = 0;
  check_mpi(MPI_Scan(&count, &islands_so_far, 1, MPI_INT, MPI_SUM, comm));
  for (int& island : islands) island += islands_so_far - count;
  ghosts.update(weights);
  ghosts.update(islands);
  std::vector<Bridge> bridges;
  collectively(comm, [&] { bridges = find_bridges(rows, ghosts, weights, islands); });
  bridges = joined(comm, bridges);
  collectively(comm, [&] {
    const std::map<int, Complex> factors = island_factors(bridges);
    for (int p = 0; p < rows.own(); ++p)
      if (const auto found = factors.find(islands[p]); found != factors.end()) weights[p] *= found->second;
  });
  ghosts.update(weights);
  return weights;
}

}  // namespace fpm
