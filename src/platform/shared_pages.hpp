// The first touch of small pages can cost a set-up as much as its arithmetic, above all in a virtual machine. A huge
// page comes for the price of a few dozen small ones, so buffers that are smaller than one share them.
#pragma once

#include <bitset>
#include <memory>
#include <mutex>
#include <vector>

#include "platform/memory.hpp"
#include "support/worker.hpp"

namespace fpm {

class SharedPages {
 public:
  // The heap is quicker for buffers below the second size, and soon hands out the same few pages again.
  static constexpr std::size_t small_page = 4096, smallest_piece = 4 * small_page;

  // Each worker takes from its own pages, and any may give back.
  using Set = std::shared_ptr<PerWorker<SharedPages>>;

  // Those of the innermost Scope, or null.
  static const Set& current();

  // While it lives, the buffers of this thread and its loops that grow take from these pages, unless those are null.
  class Scope {
   public:
    explicit Scope(Set pages);
    Scope(const Scope&) = delete;
    Scope& operator=(const Scope&) = delete;
    ~Scope();

   private:
    Set outer_;
  };

  ~SharedPages() { release_empty_pages(); }

  // For less than a huge page. Pieces that last have pages apart, or they would keep all the others resident.
  void* take(std::size_t bytes, bool lasting);
  void give_back(void* piece, std::size_t bytes);

  // The heap would keep them resident, between the factors.
  void release_empty_pages(int kept = 0);
  std::size_t unused_bytes() const;

 private:
  static constexpr int parts = huge_page / small_page;

  struct Page {
    Buffer memory;
    bool lasting = false;
    std::bitset<parts> taken;
    int longest_gap = parts;  // at the most
  };

  std::mutex mutex_;
  std::vector<Page> pages_;
};

// Large arrays that have been freed stay resident in glibc's heap, where no huge page can reuse them.
void release_freed_heap();

}  // namespace fpm
