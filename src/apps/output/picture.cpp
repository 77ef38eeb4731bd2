#include "apps/output/picture.hpp"

#include <png.h>

#include <algorithm>
#include <array>
#include <cmath>

namespace fpm::wave {
namespace {

using Colour = std::array<double, 3>;

constexpr Colour paper{253, 251, 246}, rock{74, 66, 56}, ink{25, 25, 30}, marker{255, 214, 64};
constexpr Colour crest{214, 48, 32}, trough{18, 92, 190};

Colour mix(const Colour& from, const Colour& to, double share) {
  Colour mixed{};
  for (std::size_t n = 0; n < mixed.size(); ++n) mixed[n] = from[n] + std::clamp(share, 0.0, 1.0) * (to[n] - from[n]);
  return mixed;
}

double distance(Point a, Point b) { return std::hypot(a.x - b.x, a.z - b.z); }

struct Canvas {
  int width = 0, height = 0;
  double pixel = 0;            // its side in metres
  std::vector<Point> centres;  // row by row
};

// A pixel for each node along the longer side, within limits.
Canvas canvas_for(Point extent, const Grid& grid) {
  const double longer = std::max(extent.x, extent.z);
  Canvas canvas;
  canvas.pixel = longer / std::clamp(longer / grid.coarser_spacing(), 1200.0, 3000.0);
  canvas.width = std::max(1, static_cast<int>(std::lround(extent.x / canvas.pixel)));
  canvas.height = std::max(1, static_cast<int>(std::lround(extent.z / canvas.pixel)));
  for (int row = 0; row < canvas.height; ++row)
    for (int column = 0; column < canvas.width; ++column)
      canvas.centres.push_back({extent.x * (column + 0.5) / canvas.width, extent.z * (row + 0.5) / canvas.height});
  return canvas;
}

// Interfaces are outlined on top, so that they show through the waves.
Colour colour_at(const Model& model, Point p, double pixel, double wave) {
  const double range = model.max_speed() - model.min_speed();
  const auto level = [&](double dx, double dz) {
    return range > 0 ? (1 / model.slowness({p.x + dx, p.z + dz}) - model.min_speed()) / range : 0;
  };
  const double half = pixel / 2;
  const double jump = std::hypot(level(half, 0) - level(-half, 0), level(0, half) - level(0, -half));
  const Colour tinted = mix(paper, wave > 0 ? crest : trough, std::tanh(1.2 * std::abs(wave)));
  return mix(mix(tinted, rock, 0.62 * level(0, 0)), ink, std::min(3 * jump, 0.6));
}

// The real parts, scaled so that a tenth of the picture has an amplitude above 1.
std::vector<double> visible_wave(const Canvas& canvas, const std::vector<std::complex<double>>& field, Point source) {
  std::vector<double> wave(field.size()), amplitudes(field.size());
  for (std::size_t n = 0; n < field.size(); ++n) {
    const double spreading = std::sqrt(distance(canvas.centres[n], source) + canvas.pixel);
    wave[n] = spreading * field[n].real();
    amplitudes[n] = spreading * std::abs(field[n]);
  }
  const auto strong = amplitudes.begin() + static_cast<std::ptrdiff_t>(amplitudes.size() * 9 / 10);
  std::nth_element(amplitudes.begin(), strong, amplitudes.end());
  for (double& value : wave) value = *strong > 0 ? value / *strong : 0;
  return wave;
}

void write_png(const std::string& path, const Canvas& canvas, const std::vector<png_byte>& pixels) {
  png_image image{};
  image.version = PNG_IMAGE_VERSION;
  image.width = canvas.width;
  image.height = canvas.height;
  image.format = PNG_FORMAT_RGB;
  if (png_image_write_to_file(&image, path.c_str(), 0, pixels.data(), 0, nullptr) == 0)
    throw Error("cannot write the picture: ", image.message, ".");
}

}  // namespace

void write_picture(const std::string& path, const Helmholtz& problem, Vec field, Point source) {
  const Canvas canvas = canvas_for(problem.model().extent(), problem.grid());
  const std::vector<std::complex<double>> samples = problem.sample(field, canvas.centres);
  on_first_rank(problem.comm(), [&] {
    const std::vector<double> wave = visible_wave(canvas, samples, source);
    const double marker_radius = std::max(canvas.width, canvas.height) / 240.0;
    std::vector<png_byte> pixels;
    for (std::size_t n = 0; n < wave.size(); ++n) {
      Colour colour = colour_at(problem.model(), canvas.centres[n], canvas.pixel, wave[n]);
      const double inside_marker = marker_radius - distance(canvas.centres[n], source) / canvas.pixel;
      colour = mix(mix(colour, ink, inside_marker + 1.5), marker, inside_marker);
      for (const double channel : colour) pixels.push_back(static_cast<png_byte>(std::lround(channel)));
    }
    write_png(path, canvas, pixels);
  });
}

}  // namespace fpm::wave
