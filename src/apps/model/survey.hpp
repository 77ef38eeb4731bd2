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
};

// Sources that fire together.
using Shot = std::vector<Source>;

struct Survey {
  std::vector<double> frequencies;
  double damping = 0;  // the imaginary part of every omega
  std::vector<Source> sources;
  std::vector<Point> receivers;
  bool simultaneous = false;  // all sources make one shot

  std::size_t shots() const { return simultaneous ? 1 : sources.size(); }
  Shot shot(std::size_t n) const { return simultaneous ? sources : Shot{sources[n]}; }
  std::vector<Point> source_places() const;
};

// "X,Z[,X,Z...]", where one of each pair may be a range FIRST:LAST:STEP; or a text table, as PATH or PATH:NAMES.
std::vector<Source> read_sources(const std::string& text, const Warn& warn);
std::vector<Point> read_receivers(const std::string& text, const Warn& warn);

// `role` names a point in the message.
void require_inside(const Model& model, const std::vector<Point>& points, const char* role);

}  // namespace fpm::wave
