// Parallel loops, and a rank's share of its machine.
#include "platform/threads.hpp"

#include <sys/wait.h>
#include <unistd.h>

#include <atomic>
#include <filesystem>
#include <fstream>
#include <thread>

#include "platform/cores.hpp"
#include "support/phase.hpp"
#include "support/solving.hpp"

namespace fpm::test {
namespace {

// Each of two tasks waits for the other, so they need two threads.
void meet() {
  std::atomic<int> arrived = 0;
  parallel_for(2, [&](int) {
    for (++arrived; arrived < 2;) std::this_thread::yield();
  });
}

TEST(Threads, NestedLoopsRunEachTaskOnceAndCountItsFlops) {
  const Threads crew(3);
  meet();
  std::vector<int> runs(600);
  take_flops();
  parallel_for(20, [&](int i) { parallel_for(30, [&](int j) { ++runs[30 * i + j], count_flops(2); }); });
  EXPECT_EQ(runs, std::vector(600, 1));
  EXPECT_EQ(take_flops(), 1200);
}

TEST(Threads, TheCallerGetsTheFirstError) {
  const Threads crew(4);
  try {
    parallel_for(50, [](int i) {
      parallel_for(3, [i](int j) {
        if (i >= 17 && j == 2) throw Error(PETSC_ERR_MEM, "task ", i);
      });
    });
    FAIL();
  } catch (const Error& error) {
    EXPECT_STREQ(error.what(), "task 17");
  }
  meet();
}

TEST(Threads, AForkedChildHasItsOwn) {
  const auto work = [] {
    const Threads crew(2);
    meet();
  };
  work();
  const pid_t child = fork();
  if (child == 0) alarm(60), work(), _exit(7);
  int status = 0;
  ASSERT_EQ(waitpid(child, &status, 0), child);
  EXPECT_EQ(WEXITSTATUS(status), 7);
}

TEST(Threads, FollowTheEnvironmentAndTheQuota) {
  setenv("OMP_NUM_THREADS", "5,2", 1);
  EXPECT_EQ(default_threads(PETSC_COMM_WORLD), 5);
  unsetenv("OMP_NUM_THREADS");
  EXPECT_LE(default_threads(PETSC_COMM_WORLD), static_cast<int>(std::thread::hardware_concurrency()));

  const std::filesystem::path root = std::filesystem::temp_directory_path() / text("fpm-quota-", getpid());
  const auto write = [&](const char* name, const char* contents) {
    std::filesystem::create_directories((root / name).parent_path());
    std::ofstream(root / name) << contents;
  };
  write("proc/self/cgroup", "4:cpuset:/other\n3:cpu,cpuacct:/old\n0::/job/step\n");
  write("sys/fs/cgroup/job/step/cpu.max", "max 100000\n");
  write("sys/fs/cgroup/job/cpu.max", "350000 100000\n");
  EXPECT_EQ(core_quota(root), 3.5);
  write("sys/fs/cgroup/cpu/old/cpu.cfs_quota_us", "100000\n");
  write("sys/fs/cgroup/cpu/old/cpu.cfs_period_us", "50000\n");
  EXPECT_EQ(core_quota(root), 2);
  std::filesystem::remove_all(root);
}

TEST(Threads, NoRoomOnOneRankIsAnErrorOnAll) {
  require_room(PETSC_COMM_WORLD, 1e6);
  try {
    require_room(PETSC_COMM_WORLD, rank_in(PETSC_COMM_WORLD) == 0 ? 1e15 : 0);
    FAIL();
  } catch (const Error& error) {
    EXPECT_EQ(error.code(), PETSC_ERR_MEM);
    EXPECT_PRED2(contains, error.what(), "expected to need 1000000000 MB");
  }
}

}  // namespace
}  // namespace fpm::test
