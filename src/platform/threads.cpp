#include "platform/threads.hpp"

#include <algorithm>
#include <atomic>
#include <cfenv>
#include <condition_variable>
#include <mutex>
#include <thread>
#include <vector>

#include "platform/shared_pages.hpp"
#include "support/phase.hpp"

namespace fpm {
namespace {

// A sleeping thread takes longer to wake than many a task takes to run, so an idle one first looks this often.
constexpr int looks_before_sleep = 2000;

struct Loop {
  const std::function<void(int)>& work;
  int count;
  SharedPages::Set pages = SharedPages::current();
  std::fenv_t arithmetic{};  // with the treatment of denormals
  int begun = 0, running = 0;
  long number = 0;  // later loops have higher ones
  double flops = 0;
  int failed = count;
  std::exception_ptr exception = nullptr;
};

thread_local Threads::Crew* current = nullptr;

}  // namespace

class Threads::Crew {
 public:
  explicit Crew(int helpers) {
    constexpr int usual_depth = 64;  // of nested loops, for each worker
    open_.reserve(std::size_t{usual_depth} * (helpers + 1));
    threads_.reserve(helpers);
    try {
      while (workers() <= helpers)
        threads_.emplace_back([this, number = workers(), helpers] { serve(number, helpers + 1); });
    } catch (const std::exception&) {  // the system grants no more, and results do not depend on their number
    }
  }

  int workers() const { return static_cast<int>(threads_.size()) + 1; }

  ~Crew() {
    std::unique_lock lock(mutex_);
    dismissed_ = true;
    announce();
    lock.unlock();
    for (std::thread& thread : threads_) thread.join();
  }

  void run(Loop& loop) {
    std::unique_lock lock(mutex_);
    loop.number = ++loops_;
    open_.push_back(&loop);
    announce();
    // An older loop has longer tasks, which would hold up what follows this one.
    while (loop.begun < loop.count || loop.running > 0) take_task(lock, loop.number);
    count_flops(loop.flops);
    if (loop.exception) std::rethrow_exception(loop.exception);
  }

 private:
  void serve(int number, int count) {
    current = this;
    this_worker = number;
    worker_count = count;
    std::unique_lock lock(mutex_);
    while (!dismissed_) take_task(lock, 0);
  }

  // Runs a task of the oldest open loop from this number on, or waits for news.
  void take_task(std::unique_lock<std::mutex>& lock, long oldest) {
    const auto found = std::find_if(open_.begin(), open_.end(), [&](Loop* loop) { return loop->number >= oldest; });
    if (found == open_.end()) return wait(lock);
    Loop& loop = **found;
    const int task = loop.begun++;
    if (loop.begun == loop.count) open_.erase(found);
    if (loop.exception) return loop.begun == loop.count ? announce() : void();
    ++loop.running;
    lock.unlock();
    const double earlier = take_flops();
    std::exception_ptr exception;
    std::fenv_t own_arithmetic;
    std::fegetenv(&own_arithmetic);
    std::fesetenv(&loop.arithmetic);
    try {
      const SharedPages::Scope scope(loop.pages);
      loop.work(task);
    } catch (...) {
      exception = std::current_exception();
    }
    std::fesetenv(&own_arithmetic);
    const double flops = take_flops();
    count_flops(earlier);
    lock.lock();
    loop.flops += flops;
    if (exception && task < loop.failed) loop.failed = task, loop.exception = std::move(exception);
    if (--loop.running == 0 && loop.begun == loop.count) announce();
  }

  void announce() {
    ++news_;
    woken_.notify_all();
  }

  void wait(std::unique_lock<std::mutex>& lock) {
    const long seen = news_;
    lock.unlock();
    for (int look = 0; look < looks_before_sleep && news_ == seen; ++look) std::this_thread::yield();
    lock.lock();
    woken_.wait(lock, [&] { return news_ != seen; });
  }

  std::mutex mutex_;
  std::condition_variable woken_;
  std::atomic<long> news_ = 0;
  std::vector<Loop*> open_;  // with tasks that have not begun, oldest first
  long loops_ = 0;
  bool dismissed_ = false;
  std::vector<std::thread> threads_;
};

Threads::Threads(int count) {
  if (count < 2 || current) return;
  try {
    crew_ = std::make_unique<Crew>(count - 1);
  } catch (const std::bad_alloc&) {
    return;
  }
  current = crew_.get();
  worker_count = crew_->workers();
}

Threads::~Threads() {
  if (!crew_) return;
  current = nullptr;
  worker_count = 1;
}

void parallel_for(int count, const std::function<void(int)>& work) {
  if (!current || count < 2) return parallel_for(false, count, work);
  Loop loop{work, count};
  std::fegetenv(&loop.arithmetic);
  current->run(loop);
}

}  // namespace fpm
