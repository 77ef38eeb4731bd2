// C P B by trace maps. A leaf's solution is linear in its sources and in the tree's answer. A receiver sees the answer
// through the traces that it would cause as a source of the transposed system. So leaves solve only for what lies in
// them, and the tree joins the traces of the sources to those of the receivers.
#include "dense/algebra.hpp"
#include "platform/simd.hpp"
#include "solver/map_factorization.hpp"
#include "support/phase.hpp"

namespace fpm {
namespace {

constexpr int columns_in_leaves = 4;

// The tree takes as many sources at once as fit in this many numbers, in whole tiles of its products.
constexpr int work_array = 1 << 23, fewest_at_once = 8, most_at_once = 32;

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
    const int count = length(sources_.sizes);
    Route route = route_for(0, most_at_once);
    const int fitting =
        work_array / std::max(reduced(comm_, route.slots, MPI_MAX), 1) / fewest_at_once * fewest_at_once;
    const int batch = std::clamp(fitting, fewest_at_once, most_at_once);
    for (int first = 0; first < count; first += batch) {
      route = route_for(first, batch);
      send_up(route, first, std::min(batch, count - first));
      receive(first);
      take(first, rows_);
    }
  }

 private:
  // From some of the sources to all receivers.
  Route route_for(int first, int count) const {
    const std::vector<int>& leaves = layout_.partition.leaves;
    std::vector<int> from, to;
    collectively(comm_, [&] {
      for (const auto& [region, terminal] : sources_.by_region)
        for_each_part(terminal, first, count, [&, leaf = leaves[region]](int, int) { from.push_back(leaf); });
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

  void send_up(const Route& route, int first, int count) {
    const Phase phase(Event::source_up);
    TraceTree& tree = factors_.tree();
    collectively(comm_, [&] {
      rows_.reshape(count, length(receivers_.sizes));
      tree.prepare(count, {transposed_, true}, &route);
      for (const auto& [region, terminal] : sources_.by_region) {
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

  void receive(int first) {
    const Phase phase(Event::solution_down);
    factors_.tree().solution_down();
    collectively(comm_, [&] {
      fill(rows_, Complex{});
      for (const auto& [region, terminal] : receivers_.by_region) {
        traces_.reshape(rows_.rows, terminal.traces.cols);
        std::visit([&](auto answer) { copy(answer, View<Complex>(traces_)); },
                   factors_.tree().traces_of(layout_.partition.leaves[region]));
        const Matrix<Complex> seen = zeros<Complex>(rows_.rows, terminal.traces.rows);
        multiply_add(1, traces_, terminal.traces, Op::transposed, seen);
        if (const auto near = within_.find(region); near != within_.end())
          for_each_part(sources_.by_region.at(region), first, seen.rows, [&](int row, int part) {
            for (int j = 0; j < seen.cols; ++j) seen(row, j) += near->second(part, j);
          });
        for (int j = 0; j < seen.cols; ++j)
          for (int i = 0, receiver = terminal.vectors[j]; i < seen.rows; ++i)
            rows_(i, receiver) += seen(i, j) * sources_.sizes[first + i] * receivers_.sizes[receiver];
      }
    });
    reduce(comm_, reinterpret_cast<double*>(rows_.data), 2 * rows_.size(), MPI_SUM);
  }

  MPI_Comm comm_;
  MapFactorization& factors_;
  const Layout& layout_;
  bool transposed_;
  Terminals sources_, receivers_;
  std::map<int, Matrix<Complex>> within_;  // by region: its sources by its receivers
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
