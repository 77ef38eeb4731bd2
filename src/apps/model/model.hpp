// A medium, sampled on its own regular grid. Lengths are in metres from its top left corner, and z points down.
#pragma once

#include <cmath>
#include <cstddef>
#include <optional>
#include <string>
#include <vector>

namespace fpm::wave {

struct Point {
  double x = 0, z = 0;
};

inline Point operator+(Point a, Point b) { return {a.x + b.x, a.z + b.z}; }
inline Point operator-(Point a, Point b) { return {a.x - b.x, a.z - b.z}; }

// With the digits that map coordinates need.
std::string in_words(double coordinate);
inline std::string in_words(Point p) { return in_words(p.x) + "," + in_words(p.z); }

// Whether two neighbouring samples of the density, or of its reciprocal, are of two materials that meet halfway. Water
// and rock are closer than this, and a coarse model may mean a gradient between them.
inline bool is_interface(double a, double b) { return a > 3 * b || b > 3 * a; }

struct Raster {
  std::size_t nx = 0, nz = 0;
  std::vector<float> values;  // z fastest

  float at(std::size_t i, std::size_t j) const { return values[i * nz + j]; }
  Raster transposed() const;
  Raster upside_down() const;
  Raster mirrored() const { return transposed().upside_down().transposed(); }
};

// From a matrix stored row by row, whose rows are depths.
Raster raster_from_rows(std::size_t rows, std::size_t columns, std::vector<float> values);

class Model {
 public:
  // The speeds are in m/s. `extent` is the position of their last sample.
  Model(std::string name, Raster speed, Point extent);

  // The quality factor Q and the density, in any unit, cover the same extent at any resolution.
  void set_quality(Raster quality) { quality_ = std::move(quality); }
  void set_density(Raster density);

  // Where the user's coordinates put the first sample. Only input and output know of it.
  void set_origin(Point origin) { origin_ = origin; }
  Point origin() const { return origin_.value_or(Point{}); }
  bool has_origin() const { return origin_.has_value(); }

  const std::string& name() const { return name_; }
  const Raster& speeds() const { return speed_; }
  const std::optional<Raster>& quality() const { return quality_; }
  const std::optional<Raster>& density() const { return density_; }
  Point extent() const { return extent_; }
  double min_speed() const { return min_speed_; }
  double max_speed() const { return max_speed_; }
  double middle_speed() const { return std::sqrt(min_speed_ * max_speed_); }
  double density_ratio() const { return max_density_ / min_density_; }
  bool contains(Point p) const;

  // 1/c, 1/Q and the least density over the density. They are bilinear between samples, those of the nearest sample
  // beside an interface, and constant beyond the edges.
  double slowness(Point p) const { return reciprocal(speed_, p); }
  double loss(Point p) const { return quality_ ? reciprocal(*quality_, p) : 0; }
  double buoyancy(Point p) const { return density_ ? min_density_ * reciprocal(*density_, p) : 1; }
  double density_at(Point p) const { return min_density_ / buoyancy(p); }

  // The same at a sample of the speeds.
  double sample_loss(std::size_t i, std::size_t j) const { return quality_ ? reciprocal(*quality_, i, j) : 0; }
  double sample_buoyancy(std::size_t i, std::size_t j) const {
    return density_ ? min_density_ * reciprocal(*density_, i, j) : 1;
  }

 private:
  double reciprocal(const Raster& raster, Point p) const;
  double reciprocal(const Raster& raster, std::size_t i, std::size_t j) const;
  bool is_beside_interface(Point p) const;

  std::string name_;
  Raster speed_;
  std::optional<Raster> quality_, density_;
  Point extent_;
  std::optional<Point> origin_;
  double min_speed_, max_speed_, min_density_ = 1, max_density_ = 1;
};

// "basin", "constant", "layers" or "lens", each 6000 m wide and 2000 m deep; nothing for any other name.
std::optional<Model> builtin_model(const std::string& name);

}  // namespace fpm::wave
