#include "apps/wave/layered_medium.hpp"

#include <algorithm>
#include <cmath>

namespace fpm::wave {
namespace {

// The samples that bear on `count` nodes from `node`.
struct Span {
  std::size_t first, count;
  double place, interval;  // as in a Profile

  Span(const Axis& axis, PetscInt node, std::size_t nodes, double extent, std::size_t samples) {
    const auto last = static_cast<double>(samples - 1);
    interval = extent / last / axis.spacing;
    const auto sample_at = [&](double at) { return std::clamp((at - axis.origin) / interval, 0.0, last); };
    first = static_cast<std::size_t>(sample_at(node - layered_reach));
    count = static_cast<std::size_t>(std::ceil(sample_at(node + layered_reach - 1.0 + nodes))) + 1 - first;
    place = first * interval + axis.origin - node;
  }

  template <class MaterialAt>
  Profile profile(const MaterialAt& material) const {
    Profile result{std::vector<Material>(count), place, interval};
    for (std::size_t n = 0; n < count; ++n) result.samples[n] = material(n);
    return result;
  }
};

Material material_of(double buoyancy, double slowness, double loss) {
  const Complex damped = slowness * Complex(1, loss / 2);
  return {buoyancy, buoyancy * damped * damped};
}

}  // namespace

Material material_at(const Model& model, std::size_t i, std::size_t j) {
  return material_of(model.sample_buoyancy(i, j), 1.0 / model.speeds().at(i, j), model.sample_loss(i, j));
}

bool may_be_layered(const Model& model) {
  return layered_share({model.density_ratio(), model.max_speed() / model.min_speed()}, {}) > 0;
}

Profile profile_through(const Model& model, const Grid& grid, Point p, bool along_x, PetscInt first,
                        std::size_t nodes) {
  const Span span = along_x ? Span(grid.x, first, nodes, model.extent().x, model.speeds().nx)
                            : Span(grid.z, first, nodes, model.extent().z, model.speeds().nz);
  Profile profile = span.profile([&](std::size_t n) {
    const double along = (span.first + n) * span.interval * (along_x ? grid.x : grid.z).spacing;
    const Point sample = along_x ? Point{along, p.z} : Point{p.x, along};
    return material_of(model.buoyancy(sample), model.slowness(sample), model.loss(sample));
  });
  if (along_x || !grid.free_surface() || span.first > 0) return profile;
  const std::vector<Material> below = profile.samples;
  profile.samples.insert(profile.samples.begin(), below.rbegin(), below.rend() - 1);
  profile.first -= (span.count - 1) * span.interval;
  return profile;
}

std::vector<LayeredTerms> layered_row(const Model& model, const Grid& grid, PetscInt i, PetscInt j, std::size_t count) {
  const Span x(grid.x, i, count, model.extent().x, model.speeds().nx);
  const Span z(grid.z, j, 1, model.extent().z, model.speeds().nz);
  std::vector<LayeredNode> columns(x.count);
  for (std::size_t n = 0; n < x.count; ++n)
    columns[n] =
        layered_line(z.profile([&](std::size_t m) { return material_at(model, x.first + n, z.first + m); }), 1).front();

  // Between close interfaces, the scaling of unknowns could take more than a buoyancy has.
  constexpr double least_share = 1e-3;
  const auto along_x = [&](const auto& part_of) {
    const Profile profile = x.profile([&](std::size_t n) {
      Material material = part_of(columns[n]);
      material.buoyancy = std::max(material.buoyancy, least_share * columns[n].edge.buoyancy);
      return material;
    });
    return layered_line(profile, count);
  };
  const auto nodes = along_x([](const LayeredNode& c) { return c.node; });
  const auto edges = along_x([](const LayeredNode& c) { return c.edge; });
  const auto cells = along_x([](const LayeredNode& c) { return Material{c.cell_buoyancy, 0}; });
  const auto masses = along_x([](const LayeredNode& c) { return Material{c.node.buoyancy, c.extra_mass}; });
  const auto couplings = along_x([](const LayeredNode& c) { return Material{c.node.buoyancy, c.extra_coupling}; });

  const double xx = grid.x.spacing * grid.x.spacing, zz = grid.z.spacing * grid.z.spacing;
  std::vector<LayeredTerms> row(count);
  for (std::size_t n = 0; n < count; ++n) {
    const double nearest = std::clamp(std::round((n - x.place) / x.interval), 0.0, x.count - 1.0);
    const LayeredNode& column = columns[static_cast<std::size_t>(nearest)];
    row[n] = {nodes[n].node,
              nodes[n].edge,
              edges[n].node,
              cells[n].cell_buoyancy,
              xx * nodes[n].extra_mass + zz * masses[n].node.compliance,
              zz * couplings[n].edge.compliance,
              xx * edges[n].extra_coupling,
              xx * nodes[n].growth,
              zz * column.growth,
              nodes[n].unresolved || column.unresolved};
  }
  return row;
}

}  // namespace fpm::wave
