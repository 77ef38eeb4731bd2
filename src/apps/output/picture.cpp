#include "apps/output/picture.hpp"

#include <algorithm>
#include <cmath>

#include "apps/output/figure.hpp"

namespace fpm::wave {
namespace {

constexpr Colour paper{253, 251, 246}, rock{74, 66, 56}, ink{25, 25, 30}, marker{255, 214, 64};
constexpr Colour crest{214, 48, 32}, trough{18, 92, 190};

Colour mix(const Colour& from, const Colour& to, double share) {
  Colour mixed{};
  for (std::size_t n = 0; n < mixed.size(); ++n) mixed[n] = from[n] + std::clamp(share, 0.0, 1.0) * (to[n] - from[n]);
  return mixed;
}

double distance(Point a, Point b) { return std::hypot(a.x - b.x, a.z - b.z); }

Colour wave_colour(double wave) { return mix(paper, wave > 0 ? crest : trough, std::tanh(1.2 * std::abs(wave))); }

// `level` runs from 0 in the slowest rock to 1 in the fastest.
Colour shaded(const Colour& colour, double level) { return mix(colour, rock, 0.62 * level); }

// Scales the values so that this share of their `sizes` is under 1.
void normalize(std::vector<double>& values, std::vector<double> sizes, double share) {
  const auto strong = sizes.begin() + static_cast<std::ptrdiff_t>(share * static_cast<double>(sizes.size()));
  std::nth_element(sizes.begin(), strong, sizes.end());
  for (double& value : values) value = *strong > 0 ? value / *strong : 0;
}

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
  return mix(shaded(wave_colour(wave), level(0, 0)), ink, std::min(3 * jump, 0.6));
}

// From each pixel to the nearest source.
std::vector<double> distances_to(const Shot& shot, const Canvas& canvas) {
  std::vector<double> distances(canvas.centres.size(), HUGE_VAL);
  for (const Source& source : shot)
    for (std::size_t n = 0; n < distances.size(); ++n)
      distances[n] = std::min(distances[n], distance(canvas.centres[n], source.place));
  return distances;
}

// By position if the receivers are evenly spaced along an axis, and otherwise by number.
Scale receiver_scale(std::vector<Point> receivers, Point origin) {
  for (Point& p : receivers) p = p + origin;
  const std::size_t last = receivers.size() - 1;
  for (const auto& [name, axis] : {std::pair("receiver x (m)", &Point::x), std::pair("receiver z (m)", &Point::z)}) {
    const double first = receivers[0].*axis, step = last > 0 ? (receivers[last].*axis - first) / last : 0;
    std::size_t n = 0;
    while (n <= last && std::abs(receivers[n].*axis - first - n * step) < 0.1 * std::abs(step)) ++n;
    if (n > last) return {name, first - step / 2, first + (last + 0.5) * step};
  }
  return {"receiver", 0.5, last + 1.5};
}

}  // namespace

void draw_field(const std::string& path, const Helmholtz& problem, Vec field, const Survey& survey) {
  const Model& model = problem.model();
  const Canvas canvas = canvas_for(model.extent(), problem.grid());
  const std::vector<Complex> samples = problem.sample(field, canvas.centres, Sampling::pixels);
  on_first_rank(problem.comm(), [&] {
    const std::vector<double> distances = distances_to(survey.shot(0), canvas);
    std::vector<double> wave(samples.size()), sizes(samples.size());
    for (std::size_t n = 0; n < wave.size(); ++n) {
      const Complex unspread = std::sqrt(distances[n] + canvas.pixel) * samples[n];
      wave[n] = unspread.real();
      sizes[n] = std::abs(unspread);
    }
    normalize(wave, std::move(sizes), 0.9);
    Figure figure{concat("Wave field at ", survey.frequencies.front(), " Hz"),
                  canvas.width,
                  canvas.height,
                  {},
                  {"x (m)", survey.origin.x, survey.origin.x + model.extent().x},
                  {"z (m)", survey.origin.z, survey.origin.z + model.extent().z},
                  {}};
    figure.bars.push_back({{"Re u \u00d7 \u221adistance, scaled", 2, -2}, wave_colour});
    if (const double range = model.max_speed() - model.min_speed(); range > 0)
      figure.bars.push_back({{"speed (m/s)", model.min_speed(), model.max_speed()},
                             [&, range](double speed) { return shaded(paper, (speed - model.min_speed()) / range); }});
    const double marker_radius = std::max(canvas.width, canvas.height) / 240.0;
    for (std::size_t n = 0; n < wave.size(); ++n) {
      const Colour colour = colour_at(model, canvas.centres[n], canvas.pixel, wave[n]);
      const double inside_marker = marker_radius - distances[n] / canvas.pixel;
      figure.pixels.push_back(mix(mix(colour, ink, inside_marker + 1.5), marker, inside_marker));
    }
    write_figure(path, figure);
  });
}

void draw_gather(const std::string& path, const Survey& survey, const Recording& recording,
                 const std::vector<float>& traces) {
  constexpr int width = 1000, height = 640;
  const std::size_t samples = recording.samples(), receivers = survey.receivers.size();
  std::vector<double> wave, sizes;
  for (int row = 0; row < height; ++row) {
    const double place = (row + 0.5) / height * (samples - 1), share = place - std::floor(place);
    for (int column = 0; column < width; ++column) {
      const float* before = &traces[column * receivers / width * samples + static_cast<std::size_t>(place)];
      wave.push_back(std::sqrt(place) * ((1 - share) * before[0] + share * before[1]));
      sizes.push_back(std::abs(wave.back()));
    }
  }
  normalize(wave, std::move(sizes), 0.96);
  const Point source = survey.sources.front().place + survey.origin;
  Figure figure{survey.simultaneous ? "All sources at once"
                                    : concat("Shot at x = ", in_words(source.x), " m, z = ", in_words(source.z), " m"),
                width,
                height,
                {},
                receiver_scale(survey.receivers, survey.origin),
                {"time (s)", 0, (samples - 1) * recording.interval()},
                {}};
  figure.bars.push_back({{"pressure \u00d7 \u221atime, scaled", 2, -2}, wave_colour});
  for (const double value : wave) figure.pixels.push_back(wave_colour(value));
  write_figure(path, figure);
}

}  // namespace fpm::wave
