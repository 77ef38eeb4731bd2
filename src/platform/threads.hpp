// Threads that live for one piece of work, so that none is left when the process forks.
#pragma once

#include <algorithm>
#include <functional>
#include <memory>
#include <vector>

#include "support/worker.hpp"

namespace fpm {

// While it lives, parallel_for in this thread has so many workers, or as many as the system grants.
class Threads {
 public:
  explicit Threads(int count);
  Threads(const Threads&) = delete;
  Threads& operator=(const Threads&) = delete;
  ~Threads();

  class Crew;

 private:
  std::unique_ptr<Crew> crew_;
};

// Calls work(i) for each i below the count, on any thread and in any order. Calls may nest. If some throw, it throws
// the exception of the lowest i, after all that had begun have ended. A worker that waits for its loop helps only with
// loops that began later.
void parallel_for(int count, const std::function<void(int)>& work);

// The same if the work is worth sharing, and else a plain loop.
template <class Work>
void parallel_for(bool worthwhile, int count, const Work& work) {
  if (worthwhile && count > 1) return parallel_for(count, std::cref(work));
  for (int i = 0; i < count; ++i) work(i);
}

// The rows of a matrix go to workers in ranges of this many.
constexpr int rows_per_range = 4096;

inline int ranges_in(int count, int size = rows_per_range) { return count / size + (count % size != 0); }

// Calls work(first, end) for the ranges of so many numbers below the count.
template <class Work>
void parallel_ranges(int count, const Work& work, int size = rows_per_range) {
  parallel_for(true, ranges_in(count, size),
               [&](int range) { work(range * size, range * size + std::min(size, count - range * size)); });
}

// The same, and returns the results in order. The ranges do not depend on the workers, and so no sum of those does.
template <class Work>
auto results_of_ranges(int count, const Work& work, int size = rows_per_range) {
  std::vector<decltype(work(0, 0))> results(ranges_in(count, size));
  parallel_ranges(
      count, [&](int first, int end) { results[first / size] = work(first, end); }, size);
  return results;
}

}  // namespace fpm
