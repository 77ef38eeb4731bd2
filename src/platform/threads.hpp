// Threads that live for one piece of work, so that none is left when the process forks. Only the thread that called
// the library may enter PETSc or MPI.
#pragma once

#include <functional>
#include <memory>

namespace fpm {

// While it lives, parallel_for in this thread has so many threads, this one included.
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
// the exception of the lowest i, after all that had begun have ended.
void parallel_for(int count, const std::function<void(int)>& work);

// The same if the work is worth sharing, and else a plain loop.
template <class Work>
void parallel_for(bool worthwhile, int count, const Work& work) {
  if (worthwhile && count > 1) return parallel_for(count, std::cref(work));
  for (int i = 0; i < count; ++i) work(i);
}

}  // namespace fpm
