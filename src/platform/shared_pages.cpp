#include "platform/shared_pages.hpp"

#include <algorithm>
#include <cstdint>
#include <utility>

#if defined(__GLIBC__)
#include <malloc.h>
#endif

namespace fpm {
namespace {

thread_local SharedPages::Set in_scope;

// The need for work space rises and falls, and what stays empty beyond this would add to the peak of a set-up.
constexpr int spare_pages = 1;

int parts_for(std::size_t bytes) { return static_cast<int>((bytes - 1) / SharedPages::small_page + 1); }

template <std::size_t Bits>
int lowest_bit(std::bitset<Bits> bits) {
  for (int first = 0;; first += 64, bits >>= 64)
    if (const unsigned long long word = (bits & std::bitset<Bits>(~0ULL)).to_ullong())
      return first + __builtin_ctzll(word);
}

}  // namespace

const SharedPages::Set& SharedPages::current() { return in_scope; }

SharedPages::Scope::Scope(Set pages) : outer_(std::exchange(in_scope, std::move(pages))) {}

SharedPages::Scope::~Scope() { in_scope = std::move(outer_); }

void* SharedPages::take(std::size_t bytes, bool lasting) {
  const std::lock_guard lock(mutex_);
  const int wanted = parts_for(bytes);
  for (std::size_t index = 0;; ++index) {
    if (index == pages_.size()) {
      Page fresh;
      fresh.memory.reserve(huge_page);
      fresh.lasting = lasting;
      pages_.push_back(std::move(fresh));
    }
    Page& page = pages_[index];
    if (page.lasting != lasting || page.longest_gap < wanted) continue;
    // A bit stays where so many free parts begin.
    std::bitset<parts> starts = ~page.taken;
    for (int run = 1; run < wanted; run += std::min(run, wanted - run)) starts &= starts >> std::min(run, wanted - run);
    if (starts.none()) {
      page.longest_gap = wanted - 1;
      continue;
    }
    const int first = lowest_bit(starts);
    page.taken |= ~std::bitset<parts>() >> (parts - wanted) << first;
    return page.memory.as<char>() + first * small_page;
  }
}

void SharedPages::give_back(void* piece, std::size_t bytes) {
  const std::lock_guard lock(mutex_);
  const std::size_t offset = reinterpret_cast<std::uintptr_t>(piece) % huge_page;
  Page& page = *std::find_if(pages_.begin(), pages_.end(), [&](const Page& candidate) {
    return candidate.memory.as<char>() == static_cast<char*>(piece) - offset;
  });
  page.taken &= ~(~std::bitset<parts>() >> (parts - parts_for(bytes)) << offset / small_page);
  page.longest_gap = parts;
  if (page.taken.none()) release_empty_pages(spare_pages);
}

std::size_t SharedPages::unused_bytes() const {
  std::size_t unused = 0;
  for (const Page& page : pages_) unused += (parts - page.taken.count()) * small_page;
  return unused;
}

void SharedPages::release_empty_pages(int kept) {
  for (auto page = pages_.begin(); page != pages_.end();)
    if (page->taken.any() || kept-- > 0) {
      ++page;
    } else {
      page->memory.release_pages();
      page = pages_.erase(page);
    }
}

void release_freed_heap() {
#if defined(__GLIBC__)
  malloc_trim(0);
#endif
}

}  // namespace fpm
