// Refuses early what cannot fit, from the least that any few percent of the leaves have added to the factors.
#pragma once

#include <algorithm>
#include <cmath>
#include <limits>

#include "platform/memory.hpp"

namespace fpm {

class Forecast {
 public:
  // The leaves have this many entries in all.
  Forecast(int leaves, double entries) : leaves_(leaves), interval_(std::max(leaves / 32, 32)), left_(entries) {}

  // Before each leaf. The first leaves may be lossy, and so complex, where the rest are real; those at the rim mostly
  // are.
  template <class Bytes>
  void next(int entries, bool at_rim, const Bytes& bytes_so_far) {
    if (done_ % interval_ == 0 && leaves_ > 2 * interval_) check(bytes_so_far(), at_rim ? 0.4 : 0.7);
    ++done_;
    recent_ += entries;
    left_ -= entries;
  }

 private:
  static constexpr double worth_asking = 3e7;

  void check(double bytes, double modesty) {
    if (recent_ > 0) least_ = std::min(least_, (bytes - before_) / recent_);
    before_ = bytes;
    recent_ = 0;
    const double rest = modesty * least_ * left_;
    if (done_ >= 2 * interval_ && std::isfinite(rest) && rest > worth_asking)
      require_memory(rest, "the rest of its factors, at the least");
  }

  int leaves_, interval_, done_ = 0;
  double left_, recent_ = 0;  // entries
  double before_ = 0, least_ = std::numeric_limits<double>::infinity();
};

}  // namespace fpm
