// Traces in time from solves at evenly spaced frequencies. Their sum is periodic, so late arrivals would wrap around.
// Each omega therefore has an imaginary part, which damps the traces by exp(-damping t), and the sum undoes that.
#pragma once

#include <complex>
#include <optional>
#include <vector>

#include "apps/model/wavelet.hpp"

namespace fpm::wave {

class Recording {
 public:
  // In seconds and Hz. The wavelet is tapered to nothing at the `highest` frequency.
  Recording(Wavelet wavelet, double length, std::optional<double> interval, std::optional<double> highest);

  const std::vector<double>& frequencies() const { return frequencies_; }
  double band() const { return band_; }
  double damping() const { return damping_; }
  double interval() const { return interval_; }
  std::size_t samples() const { return samples_; }

  // From responses[frequency][trace] to traces[trace][sample].
  std::vector<float> traces(const std::vector<std::complex<double>>& responses) const;

  // The tapered wavelet at the times of the traces.
  std::vector<float> wavelet() const;

 private:
  std::vector<double> frequencies_;
  std::vector<std::complex<double>> weights_;  // of each frequency in the sum
  double band_, damping_, interval_;
  std::size_t samples_;
};

}  // namespace fpm::wave
