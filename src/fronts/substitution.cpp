// With vectors as rows, a tile of pivots k does y = f N1 and f_i -= y S Z0' on the way up, and
// x = (y - sum of x_i Z1) S N0' on the way down. In a team each rank applies the rows that it holds.
#include "fronts/substitution.hpp"

#include "platform/threads.hpp"

namespace fpm {
namespace {

// A pass does far less than a set-up, so it takes larger parts to repay a thread.
constexpr double fewest_flops_below = 30 * fewest_flops_for_threads, fewest_entries_in_front = 2e5;

template <class W>
class Substitution {
 public:
  Substitution(const FrontTree& plan, const FactorTree& factors, PassEnds& ends, int count, bool transposed,
               Buffer& work)
      : factors_(factors),
        ends_(ends),
        count_(count),
        up_side_(transposed ? 1 : 0),
        starts_(plan.count() + 1),
        excited_(plan.count()) {
    for_each_front(plan.root, [&](const Front& front) {
      starts_[front.number + 1] = starts_[front.number] + Shape(front, factors[front]).pivots();
    });
    work.reserve(sizeof(W) * count * starts_.back());
    halfway_ = {work.as<W>(), count, starts_.back()};
  }

  // Returns the values on all unknowns of the front, or none if they are zero. Those after the pivots are for the
  // parent, and in a team they are the sum over its ranks.
  Matrix<W> up(const Front& front, const Team& team) {
    if (!team.any(ends_.has_sources(front.first, front.number))) return {};
    const Shape shape(front, factors_[front]);
    std::vector<Matrix<W>> below;
    Matrix<W> f;
    bool excited = false;
    prefetch_children(front);
    team.together([&] { below.resize(front.children.size()); });
    for_each_child(front, team, [&](int child, const Team& lower) { below[child] = up(front.children[child], lower); });
    prefetch_tiles(front);
    const std::vector<int> extras = first_extras(front, team);
    team.together([&] {
      f = zeros<W>(count_, shape.unknowns());
      excited = team.leads() && ends_.read(front.number, f.columns(0, front.pivots()));
      for (int child = 0; child < length(below); ++child) {
        if (!below[child].data) continue;
        excited = true;
        with_count(count_, [&, from = View<W>(below[child]), to = View<W>(f)](auto count) {
          for_each_shared(front, child, extras, [&](int lower, int upper) {
            const W* __restrict term = from.column(lower);
            W* __restrict sum = to.column(upper);
            for (int r = 0; r < count; ++r) sum[r] += term[r];
          });
        });
      }
    });
    if (!team.any(excited)) return {};
    excited_[front.number] = true;
    team.sum(f.data, f.columns(0, shape.pivots()).size());
    solve_up(front, team, f);
    return f;
  }

  // `x` has the solution on the unknowns after the pivots, and zeros on those.
  void down(const Front& front, const Team& team, View<W> x) {
    prefetch_children(front);
    solve_down(front, team, x);
    const std::vector<int> extras = first_extras(front, team);
    team.together([&] {
      if (team.leads()) ends_.write(front.number, x.columns(0, front.pivots()));
    });
    for_each_child(front, team, [&](int child, const Team& lower) {
      const Front& next = front.children[child];
      if (!lower.any(ends_.is_wanted(next.first, next.number))) return;
      prefetch_tiles(next);
      Matrix<W> part;
      lower.together([&] { part = zeros<W>(count_, Shape(next, factors_[next]).unknowns()); });
      with_count(count_, [&, to = View<W>(part)](auto count) {
        for_each_shared(front, child, extras, [&](int below, int above) {
          std::memcpy(to.column(below), x.column(above), count * sizeof(W));
        });
      });
      down(next, lower, part);
    });
  }

 private:
  template <class Visit>
  void for_each_child(const Front& front, const Team& team, const Visit& visit) const {
    team.together([&] {
      parallel_for(team.alone() && front.flops >= fewest_flops_below, length(front.children), [&](int child) {
        if (const Team* lower = team_below(front, team, child)) visit(child, *lower);
      });
    });
  }

  // Where the extra unknowns of each child start, if there are any. Those of a team's second child come last.
  std::vector<int> first_extras(const Front& front, const Team& team) const {
    std::vector<int> firsts;
    if (factors_[front].taken == 0) return firsts;
    team.together([&] { firsts.resize(front.children.size()); });
    for (int child = length(firsts) - 1, end = front.pivots() + factors_[front].taken; child >= 0; --child) {
      const Front& lower = front.children[child];
      firsts[child] = child == 0 ? front.pivots() : end -= lower.is_here() ? factors_[lower].passed : 0;
    }
    return firsts;
  }

  // Calls visit(place in the child, place in the front) for the unknowns that the child passes up.
  template <class Visit>
  void for_each_shared(const Front& front, int child, const std::vector<int>& extras, const Visit& visit) const {
    const Front& lower = front.children[child];
    const Shape shape(front, factors_[front]);
    int place = Shape(lower, factors_[lower]).pivots();
    for (const int above : lower.places) visit(place++, shape.shifted(above));
    for (int extra = 0; extra < factors_[lower].passed; ++extra) visit(place++, extras[child] + extra);
  }

  // Those of a small front lie apart, and are too short for the processor to see them coming.
  void prefetch_tiles(const Front& front) const {
    const std::vector<PackedTile>& tiles = factors_[front].tiles;
    for (int i = 0; i < std::min(length(tiles), 4); ++i) tiles[i].prefetch();
  }

  void prefetch_children(const Front& front) const {
    for (const Front& child : front.children) {
      if (!child.is_here()) continue;
      prefetch(child.cuts.data(), child.cuts.size());
      prefetch(child.places.data(), child.places.size());
      prefetch(child.children.data(), child.children.size());
      prefetch(&factors_[child], 1);
    }
  }

  static View<W> part(const Shape& shape, View<W> values, int tile) {
    return values.columns(shape.start(tile), shape.size(tile));
  }
  static bool is_large(const Front& front) {
    return 1.0 * front.pivots() * front.boundary() >= fewest_entries_in_front;
  }

  void apply_signs(const FrontFactors& factors, int first, View<W> values) const {
    for (int j = 0; j < values.cols && !factors.signs.empty(); ++j)
      if (factors.signs[first + j] < 0)
        for (int r = 0; r < count_; ++r) values(r, j) = -values(r, j);
  }

  // It keeps y S.
  void solve_up(const Front& front, const Team& team, View<W> f) {
    const FrontFactors& factors = factors_[front];
    const Shape shape(front, factors);
    const View<W> y = halfway_.columns(starts_[front.number], shape.pivots());
    const auto subtract = [&](int i, int k) {
      if (k + 1 < std::min(i, shape.pivot_tiles())) factors.tiles[shape.index(up_side_, i, k + 1)].prefetch();
      factors.tiles[shape.index(up_side_, i, k)].multiply(-1, part(shape, y, k), Op::transposed, part(shape, f, i));
    };
    fill(y, W{});
    for (int k = 0; k < shape.pivot_tiles(); ++k) {
      const View<W> solved = part(shape, y, k);
      if (front.owner(k) == team.rank()) {
        factors.tiles[shape.index(1 - up_side_, k, k)].multiply(1, part(shape, f, k), Op::plain, solved);
        apply_signs(factors, shape.start(k), solved);
      }
      team.broadcast(solved.data, solved.size() * sizeof(W), front.owner(k));
      for (int i = k + 1; i < shape.pivot_tiles(); ++i)
        if (front.owner(i) == team.rank()) subtract(i, k);
    }
    team.together([&] {
      parallel_for(is_large(front), shape.tiles() - shape.pivot_tiles(), [&](int task) {
        const int i = shape.pivot_tiles() + task;
        for (int k = 0; k < shape.pivot_tiles() && front.owner(i) == team.rank(); ++k) subtract(i, k);
      });
    });
  }

  void solve_down(const Front& front, const Team& team, View<W> x) {
    const FrontFactors& factors = factors_[front];
    const Shape shape(front, factors);
    const View<W> y = halfway_.columns(starts_[front.number], shape.pivots());
    if (!excited_[front.number]) fill(y, W{});
    // The place of a tile of x gathers its sum until it is solved.
    const auto gather = [&](int first, int end, int k) {
      for (int i = first; i < end; ++i) {
        if (i + 1 < end) factors.tiles[shape.index(1 - up_side_, i + 1, k)].prefetch();
        if (front.owner(i) == team.rank())
          factors.tiles[shape.index(1 - up_side_, i, k)].multiply(1, part(shape, x, i), Op::plain, part(shape, x, k));
      }
    };
    team.together([&] {
      parallel_for(is_large(front), shape.pivot_tiles(), [&](int k) { gather(shape.pivot_tiles(), shape.tiles(), k); });
    });
    for (int k = shape.pivot_tiles() - 1; k >= 0; --k) {
      const View<W> sum = part(shape, x, k), rest = part(shape, y, k);
      gather(k + 1, shape.pivot_tiles(), k);
      team.sum(sum.data, sum.size());
      if (front.owner(k) == team.rank()) {
        apply_signs(factors, shape.start(k), sum);
        for (std::size_t i = 0; i < sum.size(); ++i) rest.data[i] -= std::exchange(sum.data[i], W{});
        factors.tiles[shape.index(up_side_, k, k)].multiply(1, rest, Op::transposed, sum);
      }
      team.broadcast(sum.data, sum.size() * sizeof(W), front.owner(k));
    }
  }

  const FactorTree& factors_;
  PassEnds& ends_;
  int count_, up_side_;
  std::vector<int> starts_;  // of each front in `halfway_`
  std::vector<char> excited_;
  View<W> halfway_;
};

}  // namespace

template <class Real>
void substitute(const FrontTree& plan, const FactorTree& factors, PassEnds& ends, int count, bool transposed,
                Buffer& work) {
  using W = std::complex<Real>;
  std::optional<Substitution<W>> pass;
  Matrix<W> x;
  plan.team.together([&] {
    pass.emplace(plan, factors, ends, count, transposed, work);
    x = zeros<W>(count, factors[plan.root].taken);
  });
  pass->up(plan.root, plan.team);
  pass->down(plan.root, plan.team, x);
}

template void substitute<float>(const FrontTree&, const FactorTree&, PassEnds&, int, bool, Buffer&);
template void substitute<double>(const FrontTree&, const FactorTree&, PassEnds&, int, bool, Buffer&);

}  // namespace fpm
