#include "apps/cli/memory.hpp"

#include <malloc.h>
#include <sys/mman.h>
#include <sys/resource.h>
#include <unistd.h>

#include <algorithm>
#include <fstream>
#include <string>

#include "apps/wave/petsc.hpp"

// It needs the types of the headers above.
#include <petscblaslapack.h>

namespace fpm::cli {
namespace {

double status_bytes(const std::string& key) {
  std::ifstream status("/proc/self/status");
  double kibibytes = 0;
  for (std::string word; status >> word;)
    if (word == key) status >> kibibytes;
  return reduced(PETSC_COMM_WORLD, 1024 * kibibytes, MPI_SUM);
}

}  // namespace

double resident_bytes() { return status_bytes("VmRSS:"); }

double peak_resident_bytes() { return status_bytes("VmHWM:"); }

void reset_peak_resident_bytes() {
  malloc_trim(0);
  if (!(std::ofstream("/proc/self/clear_refs") << "5" << std::flush))
    throw wave::Error("cannot measure memory, because /proc/self/clear_refs is not writable.");
}

double installed_bytes() {
  double bytes = static_cast<double>(sysconf(_SC_PHYS_PAGES)) * static_cast<double>(sysconf(_SC_PAGESIZE));
  if (double limit = 0; std::ifstream("/sys/fs/cgroup/memory.max") >> limit) bytes = std::min(bytes, limit);
  MPI_Comm machine = MPI_COMM_NULL;
  MPI_Comm_split_type(PETSC_COMM_WORLD, MPI_COMM_TYPE_SHARED, 0, MPI_INFO_NULL, &machine);
  double share = bytes / size_of(machine);
  for (const int resource : {RLIMIT_AS, RLIMIT_DATA})
    if (rlimit limit{}; getrlimit(resource, &limit) == 0) share = std::min(share, static_cast<double>(limit.rlim_cur));
  MPI_Comm_free(&machine);
  return reduced(PETSC_COMM_WORLD, share, MPI_SUM);
}

bool reserve_blas_work_space() {
  constexpr std::size_t bytes = 160 << 20;  // it takes 128 MiB and a little
  void* room = mmap(nullptr, bytes, PROT_READ | PROT_WRITE, MAP_PRIVATE | MAP_ANONYMOUS, -1, 0);
  if (room == MAP_FAILED) return false;
  munmap(room, bytes);
  const PetscBLASInt order = 1;
  const PetscScalar one = 1;
  PetscScalar solution = 1;
  BLAStrsm_("L", "L", "N", "N", &order, &order, &one, &one, &order, &solution, &order);
  return true;
}

}  // namespace fpm::cli
