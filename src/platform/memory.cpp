#include "platform/memory.hpp"

#include <sys/mman.h>

#include <algorithm>
#include <cmath>

#include "platform/shared_pages.hpp"
#include "support/error.hpp"

namespace fpm {
namespace {

// Asking the system takes a while, so buffers ask once for this many bytes, however they are divided.
constexpr std::size_t bytes_per_inquiry = 16 * huge_page;
thread_local std::size_t bytes_since_inquiry = 0;

}  // namespace

void require_memory(double bytes, const char* purpose) {
  // The margin is for what comes before the next inquiry, and for pages that are granted but not yet touched.
  const double needed = bytes + 2 * bytes_per_inquiry, available = available_memory();
  if (needed > available)
    throw Error(
        PETSC_ERR_MEM, "Out of memory: a rank needs another ", std::llround(needed / 1e6), " MB for ", purpose,
        ", and ", std::llround(available / 1e6),
        " MB are available. Spread the problem over more nodes, raise the job's memory limit, or use a coarser grid");
}

void expect_to_fill([[maybe_unused]] void* first, [[maybe_unused]] std::size_t bytes) {
#ifdef MADV_HUGEPAGE
  void* first_huge = first;
  if (std::size_t left = bytes; std::align(huge_page, huge_page, first_huge, left))
    madvise(first_huge, left / huge_page * huge_page, MADV_HUGEPAGE);
#endif
#ifdef MADV_POPULATE_WRITE
  constexpr std::size_t page = SharedPages::small_page;
  if (std::align(page, SharedPages::smallest_piece, first, bytes))
    madvise(first, bytes / page * page, MADV_POPULATE_WRITE);
#endif
}

void Buffer::Free::operator()(void* memory) const {
  if (pages)
    pages->give_back(memory, bytes);
  else
    ::operator delete(memory);
}

void Buffer::grow(std::size_t bytes, bool lasting) {
  memory_.reset();
  if (const auto& set = SharedPages::current(); set && SharedPages::smallest_piece <= bytes && bytes < huge_page) {
    const std::shared_ptr<SharedPages> pages(set, &set->own());
    memory_ = {aligned_ = pages->take(bytes, lasting), {pages, capacity_ = bytes}};
    return;
  }
  const std::size_t alignment = bytes >= huge_page ? huge_page : cache_line;
  bytes = (bytes + alignment - 1) / alignment * alignment;
  std::size_t space = bytes + alignment;
  if ((bytes_since_inquiry += bytes) >= bytes_per_inquiry) {
    bytes_since_inquiry = 0;
    require_memory(static_cast<double>(bytes), "factors and work space");
  }
  memory_ = {::operator new(space), {nullptr, space}};
  aligned_ = memory_.get();
  std::align(alignment, bytes, aligned_, space);
  capacity_ = bytes;
}

void Buffer::release_pages() const {
  if (bytes() >= huge_page) madvise(aligned_, capacity_, MADV_DONTNEED);
}

Arena::~Arena() {
  for (const Buffer& chunk : chunks_) chunk.release_pages();
}

void* Arena::allocate(std::size_t bytes) {
  const std::size_t alignment = bytes % cache_line == 0 ? cache_line : alignof(std::max_align_t);
  if (!next_ || !std::align(alignment, bytes, next_, left_)) {
    // Chunks grow with the arena: small problems stay small. The untouched end of a large chunk costs no memory.
    const std::size_t ample = used_ < huge_page ? used_ / 2 : 2 * used_;
    Buffer& chunk = chunks_.emplace_back();
    chunk.grow(std::max(bytes, std::clamp(ample, std::size_t{1} << 16, 32 * huge_page)), true);
    next_ = chunk.as<void>();
    left_ = chunk.bytes();
    const std::size_t whole = left_ < huge_page ? left_ : 0;
    ready_ = chunk.as<char>() + whole;
    resident_ += whole;
  }
  char* const piece = static_cast<char*>(next_);
  for (; ready_ < piece + bytes; ready_ += huge_page, resident_ += huge_page) expect_to_fill(ready_, huge_page);
  next_ = piece + bytes;
  left_ -= bytes;
  used_ += bytes;
  return piece;
}

}  // namespace fpm
