// Memory for small matrices that come and go by the thousand, and outlive each other in no order. On the heap they
// would scatter over small pages, each touched for the first time, and the process would keep all of those.
#pragma once

#include <array>
#include <memory>
#include <mutex>

#include "dense/matrix.hpp"

namespace fpm {

class Pool {
 public:
  // Gives a piece back, to be the next that is handed out of its size.
  struct Return {
    std::mutex* mutex = nullptr;
    void** list = nullptr;
    void operator()(void* piece) const {
      const std::lock_guard lock(*mutex);
      *static_cast<void**>(piece) = std::exchange(*list, piece);
    }
  };
  using Piece = std::unique_ptr<void, Return>;

  static constexpr std::size_t largest = std::size_t{1} << 14;

  Pool() = default;
  Pool(const Pool&) = delete;
  Pool& operator=(const Pool&) = delete;

  // Sizes are rounded up to 4, 5, 6 or 7 cache lines times a power of two.
  Piece take(std::size_t bytes) {
    int size = 0;
    while (bytes_in(size) < bytes) size += bytes_in(size + 4) < bytes ? 4 : 1;
    const std::lock_guard lock(mutex_);
    void*& list = free_[size];
    if (!list) return {arena_.allocate(bytes_in(size)), {&mutex_, &list}};
    return {std::exchange(list, *static_cast<void**>(list)), {&mutex_, &list}};
  }

  std::size_t bytes() const { return arena_.bytes(); }

 private:
  static constexpr std::size_t bytes_in(int size) { return (4 + size % 4) * cache_line << size / 4; }

  std::mutex mutex_;  // a piece may come back from any worker
  Arena arena_;
  std::array<void*, 25> free_{};
};

// An uninitialized matrix that lies in a pool unless it is large. The pool must outlive it.
template <class T>
class Pooled : public View<T> {
 public:
  Pooled() = default;
  Pooled(Pool& pool, int m, int n) : View<T>(nullptr, m, n) {
    const std::size_t bytes = this->size() * sizeof(T);
    if (bytes > Pool::largest)
      own_.reserve(bytes);
    else
      piece_ = pool.take(bytes);
    this->data = piece_ ? static_cast<T*>(piece_.get()) : own_.as<T>();
  }

  std::size_t bytes_outside_pool() const { return piece_ ? 0 : this->size() * sizeof(T); }

 private:
  Pool::Piece piece_;
  Buffer own_;
};

}  // namespace fpm
