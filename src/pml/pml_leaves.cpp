#include "pml/pml_leaves.hpp"

#include "matrix/fields.hpp"
#include "matrix/local_solver.hpp"
#include "pml/box_matrix.hpp"
#include "tree/leaf_list.hpp"

namespace fpm {
namespace {

constexpr double pml_strength = 14;

// The local problem of one leaf, as far as geometry goes.
struct Subdomain {
  Box core, region;
  Stretch along_x, along_y;

  // The part of the halo towards the neighbour in direction (di, dj), with `lines` more next to it.
  Box towards(int di, int dj, int lines) const {
    const Box inner = core.grown(-lines);
    return {di > 0 ? inner.x1 : region.x0, di < 0 ? inner.x0 : region.x1, dj > 0 ? inner.y1 : region.y0,
            dj < 0 ? inner.y0 : region.y1};
  }
};

// The nodes of the line on which a subdomain takes its field trace for one neighbour.
std::vector<Unknown> trace_line(const Subdomain& sender, int di, int dj) {
  std::vector<Unknown> line;
  const Box far = sender.towards(di, dj, 0);
  for_each_node(sender.towards(di, dj, 1), [&](int x, int y) {
    if (!far.contains(x, y)) line.push_back({x, y, 0});
  });
  return line;
}

// Turns the field trace of a neighbour into the source that it transfers to this leaf.
class Transfer {
 public:
  // (di, dj) leads from the sender to the receiver, whose patch holds all the rows needed.
  Transfer(const Stencil& stencil, const Patch& patch, const Box& core, const Subdomain& sender, int di, int dj,
           const std::string& prefix)
      : strip_(sender.towards(di, dj, 1)),
        extension_(box_matrix(strip_, strip_,
                              [&, far = sender.towards(di, dj, 0)](int x, int y) {
                                if (!far.contains(x, y)) return NinePoint{{{}, {0, 1, 0}, {}}};
                                return stretched(nine_point(stencil, patch, x, y), x, y, sender.along_x,
                                                 sender.along_y);
                              }),
                   {prefix}),
        residual_(box_matrix(patch.box, strip_, [&](int x, int y) {
          return core.contains(x, y) ? nine_point(stencil, patch, x, y) : NinePoint{};
        })) {
    for (const Unknown node : trace_line(sender, di, dj)) line_.push_back(strip_.node(node.x, node.y));
  }

  int size() const { return length(line_); }
  std::size_t bytes() const { return extension_.bytes(); }

  // sources += S traces'
  void add_sources(View<Complex> traces, View<Complex> sources) const {
    const Matrix<Complex> data = zeros<Complex>(strip_.nodes(), traces.rows), extended(data.rows, data.cols);
    for (int j = 0; j < data.cols; ++j)
      for (int i = 0; i < size(); ++i) data(line_[i], j) = -traces(j, i);
    extension_.solve(data, extended, false);
    add_product(residual_, false, extended, sources);
  }

  // traces = (S' fields)'
  void take_traces(View<Complex> fields, View<Complex> traces) const {
    const Matrix<Complex> data = zeros<Complex>(strip_.nodes(), traces.rows), extended(data.rows, data.cols);
    add_product(residual_, true, fields, data);
    extension_.solve(data, extended, true);
    for (int j = 0; j < data.cols; ++j)
      for (int i = 0; i < size(); ++i) traces(j, i) = -extended(line_[i], j);
  }

 private:
  Box strip_;
  LocalSolver extension_;
  Handle<Mat> residual_;
  std::vector<int> line_;
};

struct Setting {
  const GridMatrix& matrix;
  const Tiling& tiling;
  Halo halo;
  const std::vector<double>& wavenumbers;
  const std::string& prefix;

  Subdomain subdomain(int leaf) const {
    const Box& core = tiling.box(leaf);
    const Box plain = core.grown(halo.overlap);
    const auto layer = [&](int first, int end) {
      return Stretch::layer(first, end - 1, halo.pml, pml_strength, wavenumbers[leaf], matrix.loss_sign);
    };
    return {core, halo.around(core, matrix.grid), layer(plain.x0, plain.x1), layer(plain.y0, plain.y1)};
  }
};

// With R the restriction to the core, E that to the lines, and S the transfers, a solve is
//   t = E inv(L) R f,   u += inv(L) (R f + S g),   and its transpose   t = S' inv(L') f,   u += R inv(L') (f + E' g).
class PmlLeaf final : public Leaves {
 public:
  PmlLeaf(const Setting& setting, const Patch& patch, int leaf, int region, int first_trace, MapSink& sink)
      : self_(setting.subdomain(leaf)),
        region_(region),
        first_trace_(first_trace),
        solver_(box_matrix(self_.region, self_.region,
                           [&](int x, int y) {
                             return stretched(nine_point(setting.matrix.stencil, patch, x, y), x, y, self_.along_x,
                                              self_.along_y);
                           }),
                {setting.prefix}) {
    std::vector<Port> ports;
    for_each_node({-1, 2, -1, 2}, [&](int di, int dj) {
      const int x = di > 0 ? self_.core.x1 : self_.core.x0 + di, y = dj > 0 ? self_.core.y1 : self_.core.y0 + dj;
      if ((di != 0 || dj != 0) && setting.matrix.grid.box().contains(x, y))
        ports.push_back(add_port(setting, patch, setting.tiling.leaf_at(x, y), di, dj));
    });
    const Matrix<Complex> map = compute_map();
    sink.add({leaf, std::move(ports), View<Complex>(map), first_trace, false});
  }

  int traces() const { return length(lines_); }

  LeafCensus census() const override {
    std::size_t bytes = solver_.bytes();
    for (const Transfer& transfer : transfers_) bytes += transfer.bytes();
    return {0, 0, 1, static_cast<double>(bytes)};
  }

  void source_up(Fields& fields, View<Complex> all_traces, Pass pass) override {
    const View<Complex> own = all_traces.columns(first_trace_, traces());
    const Matrix<Complex> sources(self_.region.nodes(), own.rows), solutions(sources.rows, sources.cols);
    if (!read_sources(fields, sources, pass)) return;
    solver_.solve(sources, solutions, pass.transposed);
    if (pass.transposed)
      return for_each_transfer(
          own, [&](const Transfer& transfer, View<Complex> part) { transfer.take_traces(solutions, part); });
    for (int j = 0; j < own.rows; ++j)
      for (int i = 0; i < traces(); ++i) own(j, i) = solutions(lines_[i], j);
  }

  void solution_down(Fields& fields, View<Complex> all_traces, Pass pass) override {
    const View<Complex> own = all_traces.columns(first_trace_, traces());
    const Matrix<Complex> sources(self_.region.nodes(), own.rows), solutions(sources.rows, sources.cols);
    read_sources(fields, sources, pass);
    if (pass.transposed) {
      for (int j = 0; j < own.rows; ++j)
        for (int i = 0; i < traces(); ++i) sources(lines_[i], j) += own(j, i);
    } else {
      for_each_transfer(own,
                        [&](const Transfer& transfer, View<Complex> part) { transfer.add_sources(part, sources); });
    }
    solver_.solve(sources, solutions, pass.transposed);
    if (pass.transposed) clear_halo(solutions);
    for (int j = 0; j < own.rows; ++j) fields.add(region_, j, solutions.column(j));
  }

 private:
  // The lines on the two sides of a link are equally long, and incident trace i is the neighbour's field trace i.
  Port add_port(const Setting& setting, const Patch& patch, int neighbour, int di, int dj) {
    const Subdomain other = setting.subdomain(neighbour);
    const std::vector<Unknown> outgoing = trace_line(self_, di, dj), incoming = trace_line(other, -di, -dj);
    Port port{neighbour, {}, std::vector<Complex>(outgoing.size()), {}};
    for (int i = 0; i < length(outgoing); ++i) {
      lines_.push_back(self_.region.node(outgoing[i].x, outgoing[i].y));
      port.rows.push_back(setting.matrix.grid.row(outgoing[i]));
      port.couplings.push_back({i, setting.matrix.grid.row(incoming[i]), 1});
    }
    transfers_.emplace_back(setting.matrix.stencil, patch, self_.core, other, -di, -dj, setting.prefix);
    return port;
  }

  template <class Visit>
  void for_each_transfer(View<Complex> by_trace, const Visit& visit) const {
    int first = 0;
    for (const Transfer& transfer : transfers_) {
      visit(transfer, by_trace.columns(first, transfer.size()));
      first += transfer.size();
    }
  }

  // F = E inv(L) S, in blocks of columns.
  Matrix<Complex> compute_map() const {
    Matrix<Complex> map(traces(), traces()), sources, solutions;
    for_each_transfer(map, [&](const Transfer& transfer, View<Complex> part) {
      for (int first = 0; first < part.cols; first += LocalSolver::block) {
        const Matrix<Complex> units = zeros<Complex>(std::min(LocalSolver::block, part.cols - first), part.cols);
        for (int j = 0; j < units.rows; ++j) units(j, first + j) = 1;
        sources.reshape(self_.region.nodes(), units.rows);
        solutions.reshape(self_.region.nodes(), units.rows);
        fill(sources, Complex{});
        transfer.add_sources(units, sources);
        solver_.solve(sources, solutions, false);
        for (int j = 0; j < units.rows; ++j)
          for (int i = 0; i < traces(); ++i) part(i, first + j) = solutions(lines_[i], j);
      }
    });
    return map;
  }

  void clear_halo(View<Complex> values) const {
    for (int j = 0; j < values.cols; ++j)
      for_each_node(self_.region, [&](int x, int y) {
        if (!self_.core.contains(x, y)) values(self_.region.node(x, y), j) = 0;
      });
  }

  bool read_sources(Fields& fields, View<Complex> sources, Pass pass) const {
    bool nonzero = false;
    for (int j = 0; j < sources.cols; ++j) nonzero |= fields.read(region_, j, sources.column(j));
    if (!pass.transposed) clear_halo(sources);
    return nonzero;
  }

  Subdomain self_;
  int region_, first_trace_;
  LocalSolver solver_;
  std::vector<Transfer> transfers_;
  std::vector<int> lines_;  // nodes of the region, by trace
};

}  // namespace

void require_pml_leaves(const Grid& grid, const Stencil& stencil, const Tiling& tiling, Halo halo) {
  if (!stencil.compact())
    throw Error(PETSC_ERR_SUP, "The pml transmission needs a scalar five- or nine-point stencil, and this one has ",
                grid.components(), " component(s) and reaches ", stencil.radius(),
                " nodes. Use -pc_fpm_transmission impedance");
  if (stencil.periodic_x() || stencil.periodic_y())
    throw Error(PETSC_ERR_SUP, "The pml transmission cannot take a periodic grid. Use -pc_fpm_transmission impedance");
  for (const auto& [size, parts] : {std::pair{grid.nx(), tiling.across()}, std::pair{grid.ny(), tiling.down()}})
    if (parts > 1 && halo.width() >= size / parts)
      throw Error(PETSC_ERR_ARG_INCOMP, "An overlap of ", halo.overlap, " and a PML of ", halo.pml,
                  " nodes must together be thinner than a leaf, which has ", size / parts,
                  ". Raise -pc_fpm_leaf_size, or lower -pc_fpm_overlap or -pc_fpm_pml_width");
}

std::vector<double> leaf_wavenumbers(const GridMatrix& matrix, const Tiling& tiling, const std::vector<int>& leaves) {
  std::vector<double> wavenumbers;
  collectively(matrix.rows.comm(), [&] {
    wavenumbers.resize(tiling.hierarchy().blocks(0));
    Patch patch;
    for (int region = 0; region < length(leaves); ++region) {
      matrix.read(region, patch);
      wavenumbers[leaves[region]] = typical_wavenumber(matrix.stencil, patch, tiling.box(leaves[region]));
    }
  });
  reduce(matrix.rows.comm(), wavenumbers.data(), wavenumbers.size(), MPI_SUM);
  return wavenumbers;
}

std::unique_ptr<Leaves> make_pml_leaves(const GridMatrix& matrix, const Tiling& tiling, const std::vector<int>& leaves,
                                        Halo halo, const std::vector<double>& wavenumbers,
                                        const std::string& ksp_prefix, MapSink& sink) {
  const Setting setting{matrix, tiling, halo, wavenumbers, ksp_prefix};
  auto result = std::make_unique<LeafList>();
  Patch patch;
  for (int region = 0, traces = 0; region < length(leaves); ++region) {
    if (!sink.wants(leaves[region])) continue;
    matrix.read(region, patch);
    auto leaf = std::make_unique<PmlLeaf>(setting, patch, leaves[region], region, traces, sink);
    traces += leaf->traces();
    result->groups.push_back(std::move(leaf));
  }
  return result;
}

}  // namespace fpm
