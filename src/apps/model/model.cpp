#include "apps/model/model.hpp"

#include <algorithm>
#include <iomanip>
#include <sstream>

namespace fpm::wave {
namespace {

struct Bracket {
  std::size_t before, after;
  double weight;  // of `after`
};

Bracket bracket(double fraction, std::size_t samples) {
  const double position = std::clamp(fraction, 0.0, 1.0) * static_cast<double>(samples - 1);
  const auto before = static_cast<std::size_t>(position);
  return {before, std::min(before + 1, samples - 1), position - static_cast<double>(before)};
}

}  // namespace

std::string in_words(double coordinate) {
  std::ostringstream words;
  words << std::setprecision(std::abs(coordinate) < 1e5 ? 6 : 9) << coordinate;
  return words.str();
}

Raster Raster::transposed() const {
  Raster result{nz, nx, std::vector<float>(values.size())};
  for (std::size_t i = 0; i < nx; ++i)
    for (std::size_t j = 0; j < nz; ++j) result.values[j * nx + i] = at(i, j);
  return result;
}

Raster Raster::upside_down() const {
  Raster result = *this;
  for (std::size_t i = 0; i < nx; ++i) std::reverse(result.values.data() + i * nz, result.values.data() + (i + 1) * nz);
  return result;
}

Raster raster_from_rows(std::size_t rows, std::size_t columns, std::vector<float> values) {
  return Raster{rows, columns, std::move(values)}.transposed();
}

Model::Model(std::string name, Raster speed, Point extent)
    : name_(std::move(name)), speed_(std::move(speed)), extent_(extent) {
  const auto [slowest, fastest] = std::minmax_element(speed_.values.begin(), speed_.values.end());
  min_speed_ = *slowest;
  max_speed_ = *fastest;
}

void Model::set_density(Raster density) {
  const auto [lightest, densest] = std::minmax_element(density.values.begin(), density.values.end());
  min_density_ = *lightest;
  max_density_ = *densest;
  density_ = std::move(density);
}

bool Model::contains(Point p) const {
  constexpr double rounding = 1 + 1e-6;  // the extent may be a product of single-precision numbers
  return p.x >= 0 && p.z >= 0 && p.x <= extent_.x * rounding && p.z <= extent_.z * rounding;
}

bool Model::is_beside_interface(Point p) const {
  if (!density_) return false;
  const Raster& density = *density_;
  const Bracket x = bracket(p.x / extent_.x, density.nx), z = bracket(p.z / extent_.z, density.nz);
  const auto [least, most] = std::minmax({density.at(x.before, z.before), density.at(x.before, z.after),
                                          density.at(x.after, z.before), density.at(x.after, z.after)});
  return is_interface(least, most);
}

double Model::reciprocal(const Raster& raster, std::size_t i, std::size_t j) const {
  if (raster.nx == speed_.nx && raster.nz == speed_.nz) return 1.0 / raster.at(i, j);
  return reciprocal(raster, {extent_.x * i / (speed_.nx - 1), extent_.z * j / (speed_.nz - 1)});
}

double Model::reciprocal(const Raster& raster, Point p) const {
  const Bracket x = bracket(p.x / extent_.x, raster.nx), z = bracket(p.z / extent_.z, raster.nz);
  if (is_beside_interface(p))
    return 1.0 / raster.at(x.weight < 0.5 ? x.before : x.after, z.weight < 0.5 ? z.before : z.after);
  const auto along_z = [&](std::size_t i) {
    return (1 - z.weight) / raster.at(i, z.before) + z.weight / raster.at(i, z.after);
  };
  return (1 - x.weight) * along_z(x.before) + x.weight * along_z(x.after);
}

}  // namespace fpm::wave
