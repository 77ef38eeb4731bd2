// The time function of a source.
#pragma once

#include <complex>
#include <optional>
#include <string>
#include <vector>

namespace fpm::wave {

struct Wavelet {
  double start = 0, interval = 0;  // in seconds
  std::vector<double> samples;

  // The integral of w(t) exp(i omega t).
  std::complex<double> spectrum(std::complex<double> omega) const;

  // A quarter above the last frequency at which the spectrum has 1% of its peak, and at most Nyquist's.
  double highest_frequency() const;
};

// (1 - 2 a) exp(-a), with a = (pi (f t - 1))^2: its peak is 1, at t = 1 / f.
Wavelet ricker(double peak_frequency);

// A text table of times and values, or of values alone that are `interval` apart from t = 0.
Wavelet read_wavelet(const std::string& location, std::optional<double> interval);

}  // namespace fpm::wave
