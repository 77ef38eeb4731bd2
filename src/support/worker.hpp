// Which of a rank's threads is running. Worker 0 has called the library, and only it may enter PETSc or MPI.
#pragma once

#include <memory>
#include <mutex>
#include <vector>

namespace fpm {

inline thread_local int this_worker = 0, worker_count = 1;

// A T for each worker that asks for one. It is for work space, so no result may depend on which one served.
template <class T>
class PerWorker {
 public:
  T& own() { return of(this_worker); }

  T& of(int worker) {
    const std::lock_guard lock(mutex_);
    while (static_cast<int>(all_.size()) <= worker) all_.push_back(std::make_unique<T>());
    return *all_[worker];
  }

  // Both are for times when no other worker runs.
  template <class Visit>
  void for_each(const Visit& visit) const {
    for (const auto& one : all_) visit(*one);
  }
  template <class Measure>
  std::size_t sum(const Measure& measure) const {
    std::size_t total = 0;
    for (const auto& one : all_) total += measure(*one);
    return total;
  }

 private:
  std::mutex mutex_;
  std::vector<std::unique_ptr<T>> all_;
};

}  // namespace fpm
