#include <cmath>
#include <map>

#include "apps/model/model.hpp"

namespace fpm::wave {
namespace {

constexpr Point extent{6000, 2000};
constexpr double sample_spacing = 5;

double bump(double offset, double width) { return std::exp(-(offset * offset) / (width * width)); }

double constant(Point) { return 1500; }

// The paper's three layers. The middle one is the slowest, so it guides waves.
double layers(Point p) { return p.z < 800 ? 2000 : p.z <= 1200 ? 1500 : 2500; }

// A slow Gaussian lens, which focuses.
double lens(Point p) { return 2250 - 750 * bump(p.x - 3000, 600) * bump(p.z - 1000, 450); }

// Water over folded, faulted sediments, which a salt dome has pushed up.
double basin(Point p) {
  const double sea_floor = 330 + 70 * std::sin(p.x / 800) - 90 * bump(p.x - 4300, 700);
  if (p.z < sea_floor) return 1500;
  const double salt_cap = bump(p.x - 4300, 620) * bump(p.z - 1050 - 0.12 * (p.x - 4300), 300);
  const double salt_stem = bump(p.x - 4400, 260 + 900 * bump(p.z - 2150, 300)) / (1 + std::exp((1150 - p.z) / 80));
  if (salt_cap + salt_stem > 0.45) return 4200;
  const double fault_throw = p.x > 900 + 0.55 * p.z ? 0 : 130;
  const double fold = p.z / extent.z * (150 * std::sin(p.x / 520) + 650 * bump(p.x - 4350, 900));
  const double bed = std::floor((p.z + fold + fault_throw) / 170);
  return 1520 + 125 * bed + 130 * std::sin(2.4 * bed) * (bed > 1 ? 1 : 0);
}

}  // namespace

std::optional<Model> builtin_model(const std::string& name) {
  const std::map<std::string, double (*)(Point)> formulas{
      {"basin", basin}, {"constant", constant}, {"layers", layers}, {"lens", lens}};
  const auto formula = formulas.find(name);
  if (formula == formulas.end()) return std::nullopt;
  Raster speed;
  speed.nx = static_cast<std::size_t>(extent.x / sample_spacing) + 1;
  speed.nz = static_cast<std::size_t>(extent.z / sample_spacing) + 1;
  speed.values.reserve(speed.nx * speed.nz);
  for (std::size_t i = 0; i < speed.nx; ++i)
    for (std::size_t j = 0; j < speed.nz; ++j)
      speed.values.push_back(formula->second({i * sample_spacing, j * sample_spacing}));
  return Model(name, std::move(speed), extent);
}

}  // namespace fpm::wave
