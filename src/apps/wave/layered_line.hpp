// Three-point equations across flat layers of any contrast. Along a line, with lengths in cells,
//
//   -(b u')' = q u,     q = omega^2 K - kx^2 b,
//
// where b is the buoyancy, K the compliance and kx the wavenumber along the layers. The values at the nodes obey
// sum over edges of c (u_node - u_neighbour) = m u_node exactly. In powers of q,
//
//   c = 1 / int(1 / b) + int(q f0 f1) + ...,     m = int(q f) + int(q f W) + ...,
//
// where a node's hat f is linear in the integral of the density, and -(b W')' = q with W = 0 at the nodes.
#pragma once

#include <complex>
#include <vector>

namespace fpm::wave {

struct Material {
  double buoyancy = 0;
  std::complex<double> compliance = 0;

  bool operator==(const Material& other) const { return buoyancy == other.buoyancy && compliance == other.compliance; }
};

// Evenly spaced samples. The medium is constant beyond them.
struct Profile {
  std::vector<Material> samples;
  double first = 0, interval = 0;  // in cells, from node 0
};

struct Layer {
  double thickness;
  Material material;
};

// The layers between two places. Two samples with an interface between them each reach halfway. Any others mix, as
// thin layers of both in shares that change linearly, which is the medium that an average of the samples sees.
void cut_into_layers(const Profile& profile, double start, double stop, std::vector<Layer>& layers);

// The terms of m at a node, and of c on the edge after it. In a constant medium the three are that medium's.
struct LayeredNode {
  Material node;         // int(b f) and int(K f)
  Material edge;         // 1 / int(1 / b) and 6 int(K f0 f1)
  double cell_buoyancy;  // 6 int(b f0 f1)

  // The terms of m in omega^4 and in -omega^2 kx^2, less those of a constant medium of `node`.
  std::complex<double> extra_mass, extra_coupling;

  // The term of c in q^2, beyond that of a constant medium, is about omega^2 times this times its term in q.
  double growth;

  double scaling;  // e, where the unknown is the field over 1 + e (k^2 - kx^2)

  // The expansion fails here: a light layer inside a cell is a spring between two masses, and may resonate.
  bool unresolved;
};

// A node's terms depend on the medium within this many cells.
constexpr int layered_reach = 3;

std::vector<LayeredNode> layered_line(const Profile& profile, std::size_t nodes);

// The ratios of the largest to the least, along a line.
struct Contrast {
  double density = 1, speed = 1;
};

// How far these terms replace an average, from 0 to 1, among the contrasts along the two axes.
double layered_share(Contrast one, Contrast other);

}  // namespace fpm::wave
