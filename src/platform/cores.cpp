#include "platform/cores.hpp"

#include <sched.h>
#include <sys/resource.h>

#include <array>
#include <cmath>
#include <cstdlib>
#include <thread>

#include "platform/memory.hpp"
#include "platform/system_files.hpp"
#include "support/mpi.hpp"

namespace fpm {
namespace {

constexpr int most_cores = 1024;

// A thread maps some hundred MB for its stack and its heap, and those count against ulimit -v.
constexpr double address_space_per_thread = 1e9;

double threads_within_ulimit() {
  rlimit limit{};
  if (getrlimit(RLIMIT_AS, &limit) != 0 || limit.rlim_cur == RLIM_INFINITY) return most_cores;
  return 1 + available_memory() / address_space_per_thread;
}

// The ranks that share memory with this one.
class Machine {
 public:
  explicit Machine(MPI_Comm all) { check_mpi(MPI_Comm_split_type(all, MPI_COMM_TYPE_SHARED, 0, MPI_INFO_NULL, &comm)); }
  Machine(const Machine&) = delete;
  Machine& operator=(const Machine&) = delete;
  ~Machine() { MPI_Comm_free(&comm); }

  MPI_Comm comm = MPI_COMM_NULL;
};

// 1 for each core that this process may run on.
std::array<int, most_cores> allowed_cores() {
  std::array<int, most_cores> allowed{};
#if defined(__linux__)
  if (cpu_set_t set; sched_getaffinity(0, sizeof set, &set) == 0) {
    for (int core = 0; core < std::min(most_cores, CPU_SETSIZE); ++core) allowed[core] = CPU_ISSET(core, &set) ? 1 : 0;
    return allowed;
  }
#endif
  std::fill_n(allowed.begin(), std::min<unsigned>(std::thread::hardware_concurrency(), most_cores), 1);
  return allowed;
}

}  // namespace

double core_quota(const std::string& root) {
  double quota = std::numeric_limits<double>::infinity();
  for_each_cgroup(root, "cpu", [&](const std::string& folder, bool unified) {
    std::ifstream limit(folder + (unified ? "/cpu.max" : "/cpu.cfs_quota_us"));
    double time = 0, period = 0;
    if (limit >> time && !(limit >> period)) period = number_in(folder + "/cpu.cfs_period_us").value_or(0);
    if (time > 0 && period > 0) quota = std::min(quota, time / period);
  });
  return quota;
}

int default_threads(MPI_Comm comm) {
  const Machine machine(comm);
  const std::array<int, most_cores> own = allowed_cores();
  std::array<int, most_cores> users = own;
  reduce(machine.comm, users.data(), users.size(), MPI_SUM);
  double cores = 0;
  for (int core = 0; core < most_cores; ++core) cores += own[core] ? 1.0 / users[core] : 0;
  collectively(comm, [&] { cores = std::min({cores, core_quota() / size_of(machine.comm), threads_within_ulimit()}); });
  if (const char* given = std::getenv("OMP_NUM_THREADS"); given && std::atoi(given) > 0)
    return std::min(std::atoi(given), most_cores);
  return size_of(comm) < size_of(MPI_COMM_WORLD) ? 1 : std::max(static_cast<int>(cores + 1e-6), 1);
}

void require_room(MPI_Comm comm, double bytes) {
  const Machine machine(comm);
  const double together = reduced(machine.comm, bytes, MPI_SUM);
  collectively(comm, [&] {
    const double shared = available_memory("", false), own = available_memory();
    if (together <= shared && bytes <= own) return;
    const bool alone = bytes > own;
    throw Error(PETSC_ERR_MEM, "Out of memory: the factors are expected to need ",
                std::llround((alone ? bytes : together) / 1e6), alone ? " MB on a rank, and " : " MB on a node, and ",
                std::llround((alone ? own : shared) / 1e6),
                " MB are available. Spread the problem over more nodes, raise the job's memory limit, use a coarser "
                "grid, or raise -pc_fpm_tol");
  });
}

}  // namespace fpm
