#pragma once

#include <complex>
#include <string>
#include <vector>

#include "apps/model/error.hpp"
#include "apps/model/model.hpp"

namespace fpm::wave {

struct Source {
  Point place;
  std::complex<double> amplitude = 1;
  double delay = 0;  // in seconds

  std::complex<double> strength(std::complex<double> omega) const {
    return amplitude * std::exp(std::complex<double>(0, delay) * omega);
  }
};

// Sources that fire together.
using Shot = std::vector<Source>;

struct Survey {
  std::vector<double> frequencies;
  double damping = 0;  // the imaginary part of every omega
  std::vector<Source> sources;
  std::vector<Point> receivers;
  bool simultaneous = false;  // all sources make one shot
  Point origin = {};          // what the output adds to every position

  std::size_t shots() const { return simultaneous ? 1 : sources.size(); }
  Shot shot(std::size_t n) const { return simultaneous ? sources : Shot{sources[n]}; }
  std::vector<Point> source_places() const;

  // From "X,Z[,X,Z...]", where one of each pair may be a range FIRST:LAST:STEP, or from a file. The positions there are
  // in the user's coordinates, and must lie in the model. Those here count from its first sample.
  void add_sources(const std::string& text, const Model& model, const Warn& warn);
  void add_receivers(const std::string& text, const Model& model, const Warn& warn);
};

}  // namespace fpm::wave
