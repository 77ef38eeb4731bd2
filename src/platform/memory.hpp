// Raw memory for factors and work space.
#pragma once

#include <cstddef>
#include <cstdint>
#include <memory>
#include <string>
#include <vector>

namespace fpm {

constexpr std::size_t cache_line = 64, huge_page = std::size_t{2} << 20;

// The lines of a leaf are too short and too far apart for the processor to see them coming.
template <class T>
void prefetch(const T* first, std::size_t count) {
  const auto end = reinterpret_cast<std::uintptr_t>(first + count);
  for (auto line = reinterpret_cast<std::uintptr_t>(first) / cache_line * cache_line; line < end; line += cache_line)
    __builtin_prefetch(reinterpret_cast<const void*>(line));
  asm volatile("");  // GCC drops the call of a function that only prefetches
}

// Asks for the line so many bytes from a place, which need not exist, to be brought to the second cache.
// The processor's own prefetching stops at the end of each small page.
inline __attribute__((always_inline)) void prefetch_ahead(const void* place, std::ptrdiff_t bytes = 4096) {
  __builtin_prefetch(reinterpret_cast<const void*>(reinterpret_cast<std::uintptr_t>(place) + bytes), 0, 2);
}

// The bytes that this process can still fill: the least that the system, its control groups and ulimit leave. Other
// ranks on the machine draw on the same. `root` is the folder that holds /proc and /sys.
double available_memory(const std::string& root = "", bool with_ulimit = true);

// Throws PETSC_ERR_MEM unless this many bytes are available. The system would grant them, and kill the process later.
void require_memory(double bytes, const char* purpose);

template <class... Vectors>
std::size_t bytes_of(const Vectors&... vectors) {
  return ((vectors.capacity() * sizeof(typename Vectors::value_type)) + ...);
}

// For untouched bytes that are about to be filled. Asks for huge pages, and for all pages at once: in a virtual machine
// that takes a third less time than their faults would.
void expect_to_fill(void* first, std::size_t bytes);

// For an array as long as the matrix, which would take longer to fault in than to fill.
template <class T>
void reserve_large(std::vector<T>& values, std::size_t count) {
  if (count <= values.capacity()) return;
  values.reserve(count);
  expect_to_fill(values.data(), count * sizeof(T));
}

template <class T>
std::vector<T> large_vector(std::size_t count, const T& value = {}) {
  std::vector<T> values;
  reserve_large(values, count);
  values.resize(count, value);
  return values;
}

class SharedPages;

// Uninitialized bytes that start on a cache line. Large buffers ask for huge pages, which fault in much faster.
class Buffer {
 public:
  // Makes room for at least this many bytes. Growing loses the contents, and throws if memory runs short.
  void reserve(std::size_t bytes) {
    if (memory_ && bytes <= capacity_) return;
    grow(bytes, false);
    if (bytes >= huge_page) expect_to_fill(aligned_, capacity_);
  }

  template <class T>
  T* as() const {
    return static_cast<T*>(aligned_);
  }

  std::size_t bytes() const { return memory_ ? capacity_ : 0; }

  // Returns the pages of a large buffer to the system, which freeing it need not do. That loses the contents.
  void release_pages() const;

 private:
  struct Free {
    std::shared_ptr<SharedPages> pages;  // null for the heap
    std::size_t bytes;
    void operator()(void* memory) const;
  };
  friend class Arena;  // whose buffers last, and are filled bit by bit
  void grow(std::size_t bytes, bool lasting);

  std::unique_ptr<void, Free> memory_;
  void* aligned_ = nullptr;
  std::size_t capacity_ = 0;
};

// Hands out consecutive pieces of a few large buffers, so that factors lie in the order in which a solve reads them.
// A piece of whole cache lines starts on one.
class Arena {
 public:
  Arena() = default;
  Arena(const Arena&) = delete;
  Arena& operator=(const Arena&) = delete;
  ~Arena();

  void* allocate(std::size_t bytes);
  std::size_t bytes() const { return used_; }
  std::size_t spare_bytes() const { return resident_ - used_; }  // in pages that it holds

 private:
  std::vector<Buffer> chunks_;
  void* next_ = nullptr;
  char* ready_ = nullptr;  // the pages before it are there
  std::size_t left_ = 0;
  std::size_t used_ = 0, resident_ = 0;
};

}  // namespace fpm
