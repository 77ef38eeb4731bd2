#include "sweep/sweep.hpp"

#include "platform/simd.hpp"

namespace fpm {
namespace {

bool sweeps_along_x(const Grid& grid, PCSweepAxis axis) {
  return axis == PC_SWEEP_AXIS_AUTO ? grid.nx() >= grid.ny() : axis == PC_SWEEP_AXIS_X;
}

void require_sweepable(const Grid& grid, const Stencil& stencil) {
  if (!stencil.compact())
    throw Error(PETSC_ERR_SUP, "Sweeping needs a scalar five- or nine-point stencil, and this one has ",
                grid.components(), " component(s) and reaches ", stencil.radius(), " nodes. Use -pc_type fpm");
  if (stencil.periodic_x() || stencil.periodic_y())
    throw Error(PETSC_ERR_SUP, "Sweeping cannot take a periodic grid. Use -pc_type fpm");
}

}  // namespace

Sweep::Sweep(SparseRows& rows, const GridHint& hint, DM dm, const SweepSettings& settings,
             const LocalSolver::Choice& choice)
    : comm_(rows.comm()),
      found_(find_grid(rows, rows.matrix(), hint, dm)),
      along_x_(sweeps_along_x(found_.grid, settings.axis)),
      messages_(comm_) {
  const Grid& grid = found_.grid;
  const ValueSummary values =
      summarize_values(rows);  // first, since one bad row makes a real form look like two components
  const Stencil stencil(grid, rows);
  require_sweepable(grid, stencil);

  // Ranks beyond the number of slabs stay idle.
  const int extent = along_x_ ? grid.nx() : grid.ny(), rank = rank_in(comm_);
  slab_count_ = static_cast<int>((extent - 1) / settings.slab_thickness + 1);
  const int busy = std::min(size_of(comm_), slab_count_);
  const auto share = [](int part, int parts, int whole) {
    return static_cast<int>(PetscInt64{std::min(part, parts)} * whole / parts);
  };
  if (rank > 0 && rank < busy) previous_rank_ = rank - 1;
  if (rank + 1 < busy) next_rank_ = rank + 1;
  std::vector<int> firsts;
  std::vector<Box> boxes;
  collectively(comm_, [&] {
    messages_.reserve(1);
    for (int slab = share(rank, busy, slab_count_); slab < share(rank + 1, busy, slab_count_); ++slab) {
      firsts.push_back(share(slab, slab_count_, extent));
      const int start = std::max(0, firsts.back() - static_cast<int>(settings.pml_width));
      boxes.push_back(lines_of(grid, along_x_, start, share(slab + 1, slab_count_, extent)));
    }
  });
  regions_.emplace(regions_of(rows, grid, stencil, boxes));
  rows.fetch(regions_->ghosts().rows());
  scaling_ = normalize_rows(rows, regions_->ghosts(), values);
  fields_.emplace(*regions_, scaling_);

  const FlushDenormals flush;
  const GridMatrix on_grid{grid, stencil, rows, *regions_, boxes, scaling_, values.loss_sign};
  collectively(comm_, [&] {
    for (int region = 0; region < length(firsts); ++region)
      slabs_.emplace_back(on_grid, region, along_x_, firsts[region], settings, choice);
  });
}

template <class Work>
void Sweep::relay(int from, int to, const Work& work) {
  fill(line_, Complex{});
  messages_.receive(from, line_.data, line_.size() * sizeof(Complex));
  messages_.wait();
  std::exception_ptr exception;
  try {
    work();
  } catch (...) {
    exception = std::current_exception();
  }
  messages_.send(to, line_.data, line_.size() * sizeof(Complex));
  messages_.wait();
  agree(comm_, exception);
}

void Sweep::apply(View<Complex> b, View<Complex> x, bool transposed) {
  const FlushDenormals flush;
  collectively(comm_, [&] {
    fields_->reserve(b.cols);
    line_.reshape(along_x_ ? found_.grid.ny() : found_.grid.nx(), b.cols);
  });
  fill(x, Complex{});
  fields_->begin({b}, x, transposed);
  relay(previous_rank_, next_rank_, [&] {
    for (Slab& slab : slabs_) slab.forward(*fields_, line_, transposed);
  });
  relay(next_rank_, previous_rank_, [&] {
    for (auto slab = slabs_.rbegin(); slab != slabs_.rend(); ++slab) slab->backward(*fields_, line_, transposed);
  });
  fields_->end();
}

double Sweep::bytes() const {
  std::size_t total = scaling_.bytes();
  for (const Slab& slab : slabs_) total += slab.bytes();
  return static_cast<double>(total);
}

}  // namespace fpm
