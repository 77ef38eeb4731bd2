#include "apps/cli/memory.hpp"

#include <malloc.h>
#include <unistd.h>

#include <algorithm>
#include <fstream>
#include <string>

#include "apps/wave/petsc.hpp"

namespace fpm::cli {
namespace {

double status_bytes(const std::string& key) {
  std::ifstream status("/proc/self/status");
  double kibibytes = 0;
  for (std::string word; status >> word;)
    if (word == key) status >> kibibytes;
  return wave::reduce(PETSC_COMM_WORLD, MPI_SUM, 1024 * kibibytes);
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
  const double share = bytes / wave::size_of(machine);
  MPI_Comm_free(&machine);
  return wave::reduce(PETSC_COMM_WORLD, MPI_SUM, share);
}

}  // namespace fpm::cli
