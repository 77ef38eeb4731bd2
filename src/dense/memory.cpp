#include "dense/memory.hpp"

#include <sys/mman.h>

#include <algorithm>

namespace fpm {
namespace {

constexpr std::size_t huge_page = std::size_t{2} << 20;

}  // namespace

void Buffer::grow(std::size_t bytes) {
  const std::size_t alignment = bytes >= huge_page ? huge_page : cache_line;
  std::size_t space = bytes + alignment;
  memory_.reset();
  memory_.reset(::operator new(space));
  aligned_ = memory_.get();
  std::align(alignment, bytes, aligned_, space);
  capacity_ = bytes;
#ifdef MADV_HUGEPAGE
  if (alignment == huge_page) madvise(aligned_, bytes, MADV_HUGEPAGE);
#endif
}

void* Arena::allocate(std::size_t bytes) {
  bytes = (bytes + cache_line - 1) / cache_line * cache_line;
  if (!next_ || bytes > left_) {
    // Chunks grow with the arena: small problems stay small, and the untouched end of a chunk costs no memory.
    const std::size_t size = std::max(bytes, std::clamp(2 * used_, std::size_t{1} << 16, 32 * huge_page));
    chunks_.emplace_back().reserve(size);
    next_ = chunks_.back().as<char>();
    left_ = size;
  }
  void* piece = next_;
  next_ += bytes;
  left_ -= bytes;
  used_ += bytes;
  return piece;
}

}  // namespace fpm
