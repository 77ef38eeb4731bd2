// C P B by trace maps. A leaf's solution is linear in its sources and in the tree's answer. A receiver sees the answer
// through the traces that it would cause as a source of the transposed system. So leaves solve only for what lies in
// them, and the tree joins the traces of the sources to those of the receivers: on their way up, or else by
// sending its answer down.
#include "dense/algebra.hpp"
#include "platform/simd.hpp"
#include "solver/map_factorization.hpp"
#include "support/phase.hpp"
#include "tree/solve/meetings.hpp"

namespace fpm {
namespace {

constexpr int columns_in_leaves = 4;

// The tree takes as many sources at once as fit in this many numbers, in whole tiles of its products.
constexpr int work_array = 1 << 23, fewest_at_once = 8, most_at_once = 32;

// Upward passes alone keep each receiver's traces all the way up the tree. That pays only for so many parts of
// receivers, and for so many times those of the sources.
constexpr int most_parts_upwards = 4096, most_parts_per_source = 4;

class SparsePass {
 public:
  SparsePass(MapFactorization& factors, const Layout& layout, const SparseVectors& sources,
             const SparseVectors& receivers, bool transposed)
      : comm_(layout.regions.ghosts().comm()),
        factors_(factors),
        layout_(layout),
        transposed_(transposed),
        sources_(sources, layout.regions, factors.scaling(), transposed),
        receivers_(receivers, layout.regions, factors.scaling(), !transposed) {}

  void run(const ResponseRows& take) {
    collectively(comm_, [&] {
      const Phase phase(Event::source_up);
      solve_in_leaves(receivers_, !transposed_, false);
      solve_in_leaves(sources_, transposed_, true);
    });
    const double parts = parts_of(receivers_);
    if (parts <= most_parts_upwards && parts <= most_parts_per_source * parts_of(sources_)) {
      check(PetscInfo(nullptr, "Sources and receivers meet on their way up\n"));
      for_each_batch(receivers_, &meetings_.emplace(), [&](const Route& route, int first, int count) {
        meetings_->expect_receivers(first);
        send_up(receivers_, !transposed_, route, first, count);
      });
      meetings_->expect_sources();
    }
    for_each_batch(sources_, meetings_ ? &*meetings_ : nullptr, [&](const Route& route, int first, int count) {
      send_up(sources_, transposed_, route, first, count);
      receive(first, count);
      take(first, rows_);
    });
  }

 private:
  double parts_of(const Terminals& terminals) const {
    double parts = 0;
    for (const auto& [region, terminal] : terminals.by_region) parts += length(terminal.vectors);
    return reduced(comm_, parts, MPI_SUM);
  }

  // Calls visit(route, first, count) for some of the vectors at a time.
  template <class Visit>
  void for_each_batch(const Terminals& terminals, Meetings* meetings, const Visit& visit) const {
    const int count = length(terminals.sizes), slots = route_for(terminals, 0, most_at_once).slots;
    const int fitting = work_array / std::max(reduced(comm_, slots, MPI_MAX), 1) / fewest_at_once * fewest_at_once;
    const int batch = std::clamp(fitting, fewest_at_once, most_at_once);
    for (int first = 0; first < count; first += batch) {
      Route route = route_for(terminals, first, batch);
      route.meetings = meetings;
      visit(route, first, std::min(batch, count - first));
    }
  }

  // From some of the vectors up, and down to all receivers unless they meet those on the way.
  Route route_for(const Terminals& terminals, int first, int count) const {
    const std::vector<int>& leaves = layout_.partition.leaves;
    std::vector<int> from, to;
    collectively(comm_, [&] {
      for (const auto& [region, terminal] : terminals.by_region)
        for_each_part(terminal, first, count, [&, leaf = leaves[region]](int, int) { from.push_back(leaf); });
      if (meetings_) return;
      for (const auto& [region, terminal] : receivers_.by_region) to.push_back(leaves[region]);
    });
    return factors_.tree().route(from, to);
  }

  // Finds the traces of the terminals and, if observed, what receivers see of them without the tree.
  void solve_in_leaves(Terminals& terminals, bool transposed, bool observed) {
    for (auto& [region, terminal] : terminals.by_region) {
      const int parts = length(terminal.vectors);
      terminal.traces = zeros<Complex>(parts + columns_in_leaves - 1, factors_.leaves().traces(region));
      terminal.traces.rows = parts;  // the others are room for a whole last batch
      if (const auto other = receivers_.by_region.find(region); observed && other != receivers_.by_region.end())
        within_[region] = zeros<Complex>(parts, length(other->second.vectors));
    }
    const Pass pass{transposed, false};
    for (int first = 0, depth = terminals.depth(); first < depth; first += columns_in_leaves) {
      TerminalFields fields(layout_.regions, terminals, first, std::min(columns_in_leaves, depth - first));
      const auto caused = [&](int region) {
        const View<Complex> all = terminals.by_region.at(region).traces;
        return all.block(first, 0, fields.columns(), all.cols);
      };
      factors_.leaves().source_up(fields, caused, pass);
      if (!observed) continue;
      fields.observe(receivers_, within_);
      const auto silence = [&](int region) {
        Matrix<Complex>& silent = silent_.own();
        silent.reshape(fields.columns(), factors_.leaves().traces(region));
        fill(silent, Complex{});
        return View<Complex>(silent);
      };
      factors_.leaves().solution_down(fields, silence, pass);
    }
  }

  void send_up(const Terminals& terminals, bool transposed, const Route& route, int first, int count) {
    const Phase phase(Event::source_up);
    TraceTree& tree = factors_.tree();
    collectively(comm_, [&] {
      tree.prepare(count, {transposed, true}, &route);
      for (const auto& [region, terminal] : terminals.by_region) {
        const View<Complex> caused = terminal.traces;
        for_each_part(terminal, first, count, [&, leaf = layout_.partition.leaves[region]](int row, int part) {
          std::visit(
              [&](auto traces) { copy(caused.block(part, 0, 1, caused.cols), traces.block(row, 0, 1, caused.cols)); },
              tree.traces_of(leaf));
        });
      }
    });
    tree.source_up();
  }

  void receive(int first, int count) {
    const Phase phase(Event::solution_down);
    if (!meetings_) factors_.tree().solution_down();
    collectively(comm_, [&] {
      rows_.reshape(count, length(receivers_.sizes));
      fill(rows_, Complex{});
      if (meetings_)
        meetings_->add_seen(rows_);
      else
        add_answers();
      for (const auto& [region, near] : within_) {
        const std::vector<int>& receivers = receivers_.by_region.at(region).vectors;
        for_each_part(sources_.by_region.at(region), first, count, [&, seen = View<Complex>(near)](int row, int part) {
          for (int j = 0; j < seen.cols; ++j) rows_(row, receivers[j]) += seen(part, j);
        });
      }
      for (int j = 0; j < rows_.cols; ++j)
        for (int i = 0; i < count; ++i) rows_(i, j) = rows_(i, j) * sources_.sizes[first + i] * receivers_.sizes[j];
    });
    reduce(comm_, reinterpret_cast<double*>(rows_.data), 2 * rows_.size(), MPI_SUM);
  }

  // What the receivers see of the tree's answer.
  void add_answers() {
    for (const auto& [region, terminal] : receivers_.by_region) {
      traces_.reshape(rows_.rows, terminal.traces.cols);
      std::visit([&](auto answer) { convert(answer, traces_); },
                 factors_.tree().traces_of(layout_.partition.leaves[region]));
      const Matrix<Complex> seen = zeros<Complex>(rows_.rows, terminal.traces.rows);
      multiply_add(1, traces_, terminal.traces, Op::transposed, seen);
      for (int j = 0; j < seen.cols; ++j)
        for (int i = 0; i < seen.rows; ++i) rows_(i, terminal.vectors[j]) += seen(i, j);
    }
  }

  MPI_Comm comm_;
  MapFactorization& factors_;
  const Layout& layout_;
  bool transposed_;
  Terminals sources_, receivers_;
  std::map<int, Matrix<Complex>> within_;  // by region: its sources by its receivers
  std::optional<Meetings> meetings_;
  Matrix<Complex> traces_, rows_;
  PerWorker<Matrix<Complex>> silent_;
};

}  // namespace

void MapFactorization::sparse_pass(const SparseVectors& sources, const SparseVectors& receivers, bool transposed,
                                   const ResponseRows& take) {
  const FlushDenormals flush;
  SparsePass(*this, layout_, sources, receivers, transposed).run(take);
}

}  // namespace fpm
