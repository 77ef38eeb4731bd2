#include "apps/wave/gather.hpp"

#include <algorithm>
#include <cmath>

#include "apps/model/error.hpp"

namespace fpm::wave {
namespace {

constexpr double wrapped_share = 1e-3;  // of an arrival, one period later

// The largest of 1, 2 or 4 times a power of ten that gives four samples to the shortest period.
double round_interval(double highest) {
  const double most = 0.25 / highest, power = std::pow(10, std::floor(std::log10(most)));
  return power * (most >= 4 * power ? 4 : most >= 2 * power ? 2 : 1);
}

}  // namespace

Recording::Recording(Wavelet wavelet, double length, std::optional<double> interval, std::optional<double> highest) {
  const double band = band_ = highest ? *highest : wavelet.highest_frequency();
  if (band * wavelet.interval > 0.5 * (1 + 1e-9))
    throw Error("the wavelet's samples hold nothing above ", 0.5 / wavelet.interval, " Hz. Lower -frequency.");
  interval_ = interval.value_or(round_interval(band));
  if (band * interval_ > 0.5 * (1 + 1e-9))
    throw Error("frequencies up to ", band, " Hz need a -sample_interval of at most ", 0.5 / band, " s.");
  // Undoing the damping magnifies errors, so the period outlasts the record. It also holds what precedes t = 0: the
  // wavelet's start, and the ringing of the taper.
  const double period = 1.1 * length + std::max(0.0, -wavelet.start) + 20 / band;
  if (!(length / interval_ < 1e6 && period * band < 1e5) || length < interval_)
    throw Error("a -record_length of ", length, " s takes ", std::floor(length / interval_) + 1, " samples and ",
                std::ceil(period * band), " frequencies. Give times in seconds.");
  samples_ = static_cast<std::size_t>(length / interval_ + 1e-6) + 1;
  damping_ = -std::log(wrapped_share) / period;
  if (wavelet.start >= length) throw Error("the wavelet starts at ", wavelet.start, " s, after the record has ended.");
  const double needed = std::ceil((period - wavelet.start) / wavelet.interval);
  if (needed < static_cast<double>(wavelet.samples.size())) wavelet.samples.resize(static_cast<std::size_t>(needed));

  // Half steps avoid the frequency 0. The taper is analytic in omega, so the damping does not change its effect.
  for (int n = 0; n + 0.5 < band * period; ++n) {
    frequencies_.push_back((n + 0.5) / period);
    const std::complex<double> omega(2 * M_PI * frequencies_.back(), damping_);
    const std::complex<double> taper = std::exp(-9.0 * std::pow(omega / (2 * M_PI * band), 16));
    weights_.push_back(2 / period * taper * wavelet.spectrum(omega));
  }
}

std::vector<float> Recording::traces(const std::vector<std::complex<double>>& responses) const {
  const std::size_t count = responses.size() / frequencies_.size();
  std::vector<float> traces(count * samples_);
  std::vector<std::complex<double>> terms(frequencies_.size());
  for (std::size_t sample = 0; sample < samples_; ++sample) {
    for (std::size_t n = 0; n < terms.size(); ++n)
      terms[n] = weights_[n] * std::exp(std::complex(damping_, -2 * M_PI * frequencies_[n]) * (sample * interval_));
    std::vector<double> sums(count);
    for (std::size_t n = 0; n < terms.size(); ++n) {
      const std::complex<double>* response = &responses[n * count];
      for (std::size_t trace = 0; trace < count; ++trace)
        sums[trace] += terms[n].real() * response[trace].real() - terms[n].imag() * response[trace].imag();
    }
    for (std::size_t trace = 0; trace < count; ++trace)
      traces[trace * samples_ + sample] = static_cast<float>(sums[trace]);
  }
  return traces;
}

std::vector<float> Recording::wavelet() const {
  return traces(std::vector<std::complex<double>>(frequencies_.size(), 1));
}

}  // namespace fpm::wave
