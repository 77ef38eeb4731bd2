#include "leaf/pml/pml_leaves.hpp"

#include <optional>

#include "leaf/pml/box_matrix.hpp"
#include "matrix/fields.hpp"
#include "sparse/local_solver.hpp"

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

// The part of a neighbour's halo that lies over a leaf, with the line on which that neighbour takes its trace.
struct Strip {
  Subdomain sender;
  Box box, beyond_line;
  int first_row;  // in the local system
};

// One leaf's problem L u = f - A v, joined with the Dirichlet problems X v = g that extend its incident traces g over
// the strips. A holds the rows of the core. The unknowns are u, then v strip by strip.
class LocalSystem {
 public:
  LocalSystem(const Setting& setting, const Patch& patch, int leaf)
      : setting_(setting), patch_(patch), self_(setting.subdomain(leaf)), size_(self_.region.nodes()) {
    for_each_node({-1, 2, -1, 2}, [&](int di, int dj) {
      const int x = di > 0 ? self_.core.x1 : self_.core.x0 + di, y = dj > 0 ? self_.core.y1 : self_.core.y0 + dj;
      if ((di != 0 || dj != 0) && setting.matrix.grid.box().contains(x, y)) link(setting.tiling.leaf_at(x, y), di, dj);
    });
  }

  const Subdomain& subdomain() const { return self_; }

  RowBuilder matrix() const {
    RowBuilder rows;
    for_each_node(self_.region, [&](int x, int y) {
      const NinePoint row = row_at(x, y);
      add_couplings(rows, stretched(row, x, y, self_.along_x, self_.along_y), x, y, self_.region);
      if (self_.core.contains(x, y))
        for (const Strip& strip : strips_) add_couplings(rows, row, x, y, strip.box, strip.first_row);
      rows.end_row();
    });
    for (const Strip& strip : strips_)
      for_each_node(strip.box, [&](int x, int y) {
        const NinePoint row = strip.beyond_line.contains(x, y)
                                  ? stretched(row_at(x, y), x, y, strip.sender.along_x, strip.sender.along_y)
                                  : NinePoint{{{}, {0, 1, 0}, {}}};
        add_couplings(rows, row, x, y, strip.box, strip.first_row);
        rows.end_row();
      });
    return rows;
  }

  std::vector<Port> ports;
  std::vector<int> outgoing, incident;  // by trace: the rows at which the field is taken, and those that hold g

 private:
  NinePoint row_at(int x, int y) const { return nine_point(setting_.matrix.stencil, patch_, x, y); }

  // The lines on the two sides of a link are equally long, and incident trace i is the neighbour's field trace i.
  void link(int neighbour, int di, int dj) {
    const Grid& grid = setting_.matrix.grid;
    const Subdomain other = setting_.subdomain(neighbour);
    const Strip strip{other, other.towards(-di, -dj, 1), other.towards(-di, -dj, 0), size_};
    const std::vector<Unknown> ours = trace_line(self_, di, dj), theirs = trace_line(other, -di, -dj);
    Port port{neighbour, {}, std::vector<Complex>(ours.size()), {}};
    for (int i = 0; i < length(ours); ++i) {
      outgoing.push_back(self_.region.node(ours[i].x, ours[i].y));
      incident.push_back(strip.first_row + strip.box.node(theirs[i].x, theirs[i].y));
      port.rows.push_back(grid.row(ours[i]));
      port.couplings.push_back({i, grid.row(theirs[i]), 1});
    }
    ports.push_back(std::move(port));
    strips_.push_back(strip);
    size_ += strip.box.nodes();
  }

  const Setting& setting_;
  const Patch& patch_;
  Subdomain self_;
  int size_;
  std::vector<Strip> strips_;
};

// All leaves of a rank, whose local systems M lie along the diagonal of one matrix. With R the restriction to the
// cores, E that to the outgoing rows, and G that to the incident rows, a map is E inv(M) G', and a solve is
//   t = E inv(M) R f,   u += inv(M) (R f + G' g),   and its transpose   t = G inv(M') f,   u += R inv(M') (f + E' g).
class PmlLeaves final : public Leaves {
 public:
  PmlLeaves(const Setting& setting, const std::vector<int>& leaves, MapSink& sink) {
    const LocalSolver::Choice choice{setting.prefix};
    RowBuilder all;
    Patch patch;
    for (int region = 0; region < length(leaves); ++region) {
      if (!sink.wants(leaves[region])) continue;
      setting.matrix.read(region, patch);
      LocalSystem system(setting, patch, leaves[region]);
      const RowBuilder rows = system.matrix();
      const Matrix<Complex> map = LocalSolver::inverse_entries(rows, system.outgoing, system.incident, choice);
      sink.add({leaves[region], std::move(system.ports), View<Complex>(map), false});

      for (std::vector<int>* list : {&system.outgoing, &system.incident})
        for (int& row : *list) row += size_;
      members_.push_back({system.subdomain().core, system.subdomain().region, region, size_, std::move(system.outgoing),
                          std::move(system.incident)});
      all.append(rows, size_);
      size_ = all.rows();
    }
    if (size_ > 0) solver_.emplace(std::exchange(all, {}).assemble(size_), choice);
  }

  LeafCensus census() const override {
    return {0, 0, 1.0 * length(members_), solver_ ? static_cast<double>(solver_->bytes()) : 0};
  }

  void source_up(Fields& fields, const TracesOf& traces, Pass pass) override {
    const Matrix<Complex> sources(size_, fields.columns()), solutions(size_, sources.cols);
    if (!read_sources(fields, sources, pass)) return;
    solver_->solve(sources, solutions, pass.transposed);
    for (const Member& member : members_)
      take_traces(solutions, pass.transposed ? member.incident : member.outgoing, traces(member.region));
  }

  void solution_down(Fields& fields, const TracesOf& traces, Pass pass) override {
    if (!solver_) return;
    const Matrix<Complex> sources(size_, fields.columns()), solutions(size_, sources.cols);
    read_sources(fields, sources, pass);
    for (const Member& member : members_)
      add_traces(traces(member.region), pass.transposed ? member.outgoing : member.incident, sources);
    solver_->solve(sources, solutions, pass.transposed);
    for (int j = 0; j < sources.cols; ++j)
      for (const Member& member : members_) {
        if (pass.transposed) member.clear_halo(&solutions(member.first_row, j));
        fields.add(member.region, j, &solutions(member.first_row, j));
      }
  }

 private:
  struct Member {
    Box core, box;
    int region, first_row;
    std::vector<int> outgoing, incident;  // by trace

    void clear_halo(Complex* values) const {
      for_each_node(box, [&](int x, int y) {
        if (!core.contains(x, y)) values[box.node(x, y)] = 0;
      });
    }
  };

  bool read_sources(Fields& fields, View<Complex> sources, Pass pass) const {
    bool nonzero = false;
    fill(sources, Complex{});
    for (int j = 0; j < sources.cols; ++j)
      for (const Member& member : members_) {
        nonzero |= fields.read(member.region, j, &sources(member.first_row, j));
        if (!pass.transposed) member.clear_halo(&sources(member.first_row, j));
      }
    return nonzero;
  }

  std::vector<Member> members_;
  int size_ = 0;
  std::optional<LocalSolver> solver_;  // unless the rank has no leaf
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
  return std::make_unique<PmlLeaves>(Setting{matrix, tiling, halo, wavenumbers, ksp_prefix}, leaves, sink);
}

}  // namespace fpm
