// Refuses early what cannot fit, from the least that a sixteenth of the leaves has added to the factors.
#pragma once

#include <algorithm>
#include <limits>

#include "dense/memory.hpp"

namespace fpm {

class Forecast {
 public:
  explicit Forecast(int leaves) : leaves_(leaves), interval_(std::max(leaves / 16, 32)) {}

  bool due(int done) const { return done % interval_ == 0 && leaves_ > 2 * interval_; }

  void check(int done, double bytes) {
    if (done > 0) least_ = std::min(least_, bytes - before_);
    before_ = bytes;
    const double rest = modesty * least_ * (leaves_ - done) / interval_;
    if (done >= 2 * interval_ && rest > worth_asking) require_memory(rest, "the rest of its factors, at the least");
  }

 private:
  // The first leaves may be lossy, and so complex, where the rest are real.
  static constexpr double modesty = 0.7, worth_asking = 3e7;

  int leaves_, interval_;
  double before_ = 0, least_ = std::numeric_limits<double>::infinity();
};

}  // namespace fpm
