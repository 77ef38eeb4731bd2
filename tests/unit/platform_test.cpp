// What the library asks of the processor, the operating system and MPI.
#include <gtest/gtest.h>
#include <sys/resource.h>
#include <unistd.h>

#include <cstdlib>
#include <filesystem>
#include <fstream>

#include "platform/memory.hpp"
#include "platform/simd.hpp"
#include "support/mpi.hpp"

namespace fpm::test {
namespace {

TEST(Denormals, AreFlushedForAWhile) {
#if !defined(__x86_64__) && !defined(__aarch64__)
  GTEST_SKIP() << "This processor keeps its denormals";
#endif
  const volatile float smallest = std::numeric_limits<float>::min(), denormal = smallest / 4;
  volatile float result = 1, operand = 1;
  {
    const FlushDenormals flush;
    result = smallest / 4;
    operand = denormal * 1e30F;
  }
  EXPECT_TRUE(result == 0 && operand == 0);
  EXPECT_GT(smallest / 4, 0);
}

// A mock of /proc and /sys.
class AvailableMemory : public testing::Test {
 protected:
  void SetUp() override { write("proc/meminfo", "MemTotal: 9000 kB\nMemAvailable: 3000 kB\nSwapFree: 1000 kB\n"); }
  void TearDown() override { std::filesystem::remove_all(root_); }

  void write(const std::string& name, const std::string& contents) const {
    std::filesystem::create_directories((root_ / name).parent_path());
    std::ofstream(root_ / name) << contents;
  }
  double available() const { return available_memory(root_); }

  // What reserving does: "fits", or the message.
  static std::string outcome(const std::function<void()>& reserve) {
    try {
      reserve();
      return "fits";
    } catch (const Error& error) {
      EXPECT_EQ(error.code(), PETSC_ERR_MEM);
      return error.what();
    }
  }

 private:
  std::filesystem::path root_ = text(testing::TempDir(), "fpm-memory-", getpid());
};

TEST_F(AvailableMemory, IsWhatTheSystemHasFree) { EXPECT_EQ(available(), 4000 * 1024); }

TEST_F(AvailableMemory, HeedsEveryControlGroupAbove) {
  write("proc/self/cgroup", "0::/job/step\n");
  write("sys/fs/cgroup/job/step/memory.max", "max\n");
  EXPECT_EQ(available(), 4000 * 1024);
  write("sys/fs/cgroup/job/memory.max", "900000\n");
  write("sys/fs/cgroup/job/memory.current", "800000\n");
  write("sys/fs/cgroup/job/memory.stat", "anon 5\ninactive_file 20000\nactive_file 3000\n");
  EXPECT_EQ(available(), 123000);
  write("sys/fs/cgroup/job/step/memory.max", "70000\n");
  EXPECT_EQ(available(), 70000);
}

// A container sees its own group at the root, under the path that the host knows.
TEST_F(AvailableMemory, HeedsTheFirstVersionOfControlGroups) {
  write("proc/self/cgroup", "5:cpu,cpuacct:/other\n4:memory:/containers/one\n");
  write("sys/fs/cgroup/memory/memory.limit_in_bytes", "500000\n");
  write("sys/fs/cgroup/memory/memory.usage_in_bytes", "400000\n");
  write("sys/fs/cgroup/memory/memory.stat", "inactive_file 1\ntotal_inactive_file 7000\n");
  EXPECT_EQ(available(), 107000);
}

TEST_F(AvailableMemory, ABufferThatWouldNotFitIsRefused) {
  Buffer buffer;
  const std::string message = outcome([&] { buffer.reserve(static_cast<std::size_t>(2 * available_memory())); });
  EXPECT_NE(message.find("MB are available"), std::string::npos) << message;
  EXPECT_EQ(outcome([&] { buffer.reserve(1 << 26); }), "fits");
}

TEST_F(AvailableMemory, ManySmallBuffersStopShortOfTheUlimit) {
  double pages = 0;
  if (!(std::ifstream("/proc/self/statm") >> pages))
    GTEST_SKIP() << "The system does not say what a process has mapped";
  rlimit original{};
  ASSERT_EQ(getrlimit(RLIMIT_AS, &original), 0);
  const rlimit tight{static_cast<rlim_t>(pages * static_cast<double>(sysconf(_SC_PAGESIZE)) + 300e6),
                     original.rlim_max};
  ASSERT_EQ(setrlimit(RLIMIT_AS, &tight), 0);
  const double left = available_memory();
  std::vector<Buffer> buffers;
  const std::string message = outcome([&] {
    while (buffers.size() < 1000) buffers.emplace_back().reserve(1000000);
  });
  ASSERT_EQ(setrlimit(RLIMIT_AS, &original), 0);
  EXPECT_NEAR(left, 300e6, 10e6);
  EXPECT_NE(message.find("MB are available"), std::string::npos) << message;
  EXPECT_GT(buffers.size(), 150);
}

TEST(Mpi, AMessageMayHaveMoreBytesThanAnIntCounts) {
  constexpr std::size_t bytes = (std::size_t{1} << 31) + 5;
  if (available_memory() < 3.0 * bytes) GTEST_SKIP() << "There is too little memory";
  const std::unique_ptr<char, void (*)(void*)> from(static_cast<char*>(std::calloc(bytes, 1)), std::free);
  Buffer to;
  to.reserve(bytes);
  const std::size_t marks[] = {0, most_message_bytes - 1, most_message_bytes, 2 * most_message_bytes, bytes - 1};
  char value = 0;
  for (const std::size_t at : marks) from.get()[at] = ++value;
  Messages messages(MPI_COMM_SELF);
  messages.receive(0, to.as<char>(), bytes);
  messages.send(0, from.get(), bytes);
  messages.wait();
  EXPECT_EQ(std::memcmp(from.get(), to.as<char>(), bytes), 0);
}

}  // namespace
}  // namespace fpm::test
