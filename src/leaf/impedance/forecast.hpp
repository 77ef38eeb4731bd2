// Refuses early what cannot fit, from the least that any few percent of the leaves have added to the factors.
#pragma once

#include <algorithm>
#include <cmath>
#include <limits>
#include <mutex>

#include "platform/memory.hpp"

namespace fpm {

class Forecast {
 public:
  // The leaves have this many entries in all.
  Forecast(int leaves, double entries) : interval_(std::max(leaves / 32, 32)), left_(entries) {}

  // After any worker has factored some leaves. The first lie in a corner, and may be lossy, and so complex, where the
  // rest are real. So the forecast grows bolder as it sees more.
  void add(int leaves, double entries, double bytes) {
    const std::lock_guard lock(mutex_);
    left_ -= entries;
    recent_ = {recent_.leaves + leaves, recent_.entries + entries, recent_.bytes + bytes};
    if (recent_.leaves < interval_) return;
    if (recent_.entries > 0) least_ = std::min(least_, recent_.bytes / recent_.entries);
    recent_ = {};
    ++intervals_;
    const double rest = (intervals_ == 1 ? 0.25 : intervals_ < 8 ? 0.4 : 0.7) * least_ * left_;
    if (std::isfinite(rest) && rest > worth_asking) require_memory(rest, "the rest of its factors, at the least");
  }

 private:
  static constexpr double worth_asking = 3e7;

  struct Amounts {
    int leaves = 0;
    double entries = 0, bytes = 0;
  };

  std::mutex mutex_;
  int interval_, intervals_ = 0;
  Amounts recent_;
  double left_;                                             // entries
  double least_ = std::numeric_limits<double>::infinity();  // bytes for each
};

}  // namespace fpm
