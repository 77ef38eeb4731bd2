#include "apps/wave/layered_weights.hpp"

#include <algorithm>
#include <cmath>

#include "apps/model/error.hpp"

// It needs the types of the headers above.
#include <petscblaslapack.h>

namespace fpm::wave {
namespace {

using Complex = std::complex<double>;

// Each g_n and its flux b g_n', at one place.
struct Functions {
  std::vector<Complex> value, flux;

  // By Taylor's series, over at most a cell. `potential` is k_max^2 - k^2.
  void advance(double distance, double buoyancy, Complex potential) {
    constexpr int terms = 14;
    Functions term = *this;
    for (int order = 1; order <= terms; ++order) {
      for (std::size_t n = value.size(); n-- > 0;) {
        const Complex curvature = potential * term.value[n] + (n >= 2 ? term.value[n - 2] : 0);
        value[n] += term.value[n] = distance / order * term.flux[n] / buoyancy;
        flux[n] += term.flux[n] = distance / order * buoyancy * curvature;
      }
    }
  }
};

}  // namespace

std::vector<Complex> layered_weights(const Profile& profile, double place, int nodes, Complex omega, double share) {
  const auto k2 = [&](const Material& material) { return omega * omega * material.compliance / material.buoyancy; };
  Complex k2_max = 0;
  for (const Material& sample : profile.samples)
    if (std::abs(k2(sample)) > std::abs(k2_max)) k2_max = k2(sample);
  const std::vector<LayeredNode> line = layered_line(profile, nodes);
  const auto before = static_cast<int>(std::floor(place));

  std::vector<Complex> matrix(nodes * nodes);  // a column for each node
  std::vector<Layer> layers;
  for (const int step : {-1, 1}) {
    Functions g{std::vector<Complex>(nodes), std::vector<Complex>(nodes)};
    g.value[0] = 1;
    g.flux[1] = line[before].edge.buoyancy;
    double here = place;
    for (int node = step < 0 ? before : before + 1; node >= 0 && node < nodes; here = node, node += step) {
      cut_into_layers(profile, std::min<double>(here, node), std::max<double>(here, node), layers);
      if (step < 0) std::reverse(layers.begin(), layers.end());
      for (const auto& [thickness, material] : layers)
        g.advance(step * thickness, material.buoyancy, k2_max - k2(material));
      const double e = share * line[node].scaling;  // the unknown is the field over 1 + e (k^2 - kx^2)
      for (int n = 0; n < nodes; ++n)
        matrix[node * nodes + n] =
            g.value[n] - e * ((k2(line[node].node) - k2_max) * g.value[n] - (n >= 2 ? g.value[n - 2] : 0));
    }
  }
  std::vector<Complex> weights(nodes);
  std::vector<PetscBLASInt> pivots(nodes);
  const PetscBLASInt order = nodes, one = 1;
  PetscBLASInt info = 0;
  weights[0] = 1;
  LAPACKgesv_(&order, &one, matrix.data(), &order, pivots.data(), weights.data(), &order, &info);
  if (info != 0) throw Error("a source or a receiver lies among densities that are too far apart.");
  return weights;
}

}  // namespace fpm::wave
