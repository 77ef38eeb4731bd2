#include "apps/model/wavelet.hpp"

#include <algorithm>
#include <cmath>

#include "apps/model/error.hpp"
#include "apps/model/formats/axes.hpp"
#include "apps/model/formats/text_table.hpp"

namespace fpm::wave {
namespace {

FileAxis times_in_seconds(const TextTable& table, const Column& times) {
  const std::optional<FileAxis> axis = regular_axis(times.label, times.numbers());
  if (!axis || axis->step < 0) throw Error(table.path, " has times that do not rise evenly.");
  const std::optional<std::string> name = table.unit_of(times, &Unit::is_time);
  const std::optional<Unit> unit = name ? parse_unit(name->empty() ? "s" : *name) : std::nullopt;
  // Without a unit, whole steps are more likely milliseconds or the numbers of the samples.
  if (!unit || !unit->is_time() || (name->empty() && axis->step >= 0.25))
    throw Error(table.path, " leaves the unit of its times in doubt. ", table.naming_advice("t_ms,amplitude"));
  return {times.label, axis->first * unit->factor, axis->step * unit->factor};
}

}  // namespace

std::complex<double> Wavelet::spectrum(std::complex<double> omega) const {
  const std::complex<double> i_omega = std::complex<double>(0, 1) * omega, step = std::exp(i_omega * interval);
  std::complex<double> sum = 0;
  for (auto sample = samples.rbegin(); sample != samples.rend(); ++sample) sum = sum * step + *sample;
  return sum * interval * std::exp(i_omega * start);
}

double Wavelet::highest_frequency() const {
  const double nyquist = 0.5 / interval;
  std::vector<double> sizes(std::clamp<std::size_t>(samples.size(), 1000, 10000) + 1);
  const double step = nyquist / static_cast<double>(sizes.size() - 1);
  for (std::size_t n = 0; n < sizes.size(); ++n) sizes[n] = std::abs(spectrum(2 * M_PI * step * n));
  const double peak = *std::max_element(sizes.begin(), sizes.end());
  const auto last = std::find_if(sizes.rbegin(), sizes.rend(), [&](double size) { return size >= 0.01 * peak; });
  return std::min(1.25 * step * static_cast<double>(sizes.rend() - last), nyquist);
}

Wavelet ricker(double peak_frequency) {
  constexpr int per_period = 16;
  Wavelet wavelet{-0.5 / peak_frequency, 1 / (per_period * peak_frequency), {}};
  for (int n = 0; n <= 3 * per_period; ++n) {
    const double a = std::pow(M_PI * (static_cast<double>(n) / per_period - 1.5), 2);
    wavelet.samples.push_back((1 - 2 * a) * std::exp(-a));
  }
  return wavelet;
}

Wavelet read_wavelet(const std::string& location, std::optional<double> interval) {
  const auto [path, names] = split_location(location);
  const TextTable table = read_text_table(InputFile(path), names);
  const std::vector<Column>& columns = table.columns;
  if (columns.size() > 2 || table.rows() < 2)
    throw Error(path, " is no wavelet, which has two or more rows of a time and a value, or of a value alone.");
  const bool time_is_last = columns.size() == 2 && columns.back().label.meaning == Meaning::time;
  Wavelet wavelet{0, interval.value_or(0), (time_is_last ? columns.front() : columns.back()).numbers()};
  if (columns.size() == 2) {
    const FileAxis times = times_in_seconds(table, time_is_last ? columns.back() : columns.front());
    wavelet.start = times.first;
    wavelet.interval = times.step;
  } else if (!interval) {
    throw Error(path, " has no times. Give -sample_interval, in seconds.");
  }
  double energy = 0;
  for (const double sample : wavelet.samples) energy += sample * sample;
  if (!(energy > 0 && std::isfinite(energy))) throw Error("the wavelet in ", path, " is zero or is not finite.");
  return wavelet;
}

}  // namespace fpm::wave
