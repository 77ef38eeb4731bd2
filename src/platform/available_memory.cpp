#include <sys/resource.h>
#include <unistd.h>

#include <algorithm>
#include <limits>
#include <utility>

#include "platform/memory.hpp"
#include "platform/system_files.hpp"

namespace fpm {
namespace {

constexpr double unlimited = std::numeric_limits<double>::infinity(), kibibyte = 1024;

// Where the system does not say what is free, all that is installed.
double left_in_system(const std::string& root) {
  const std::string meminfo = root + "/proc/meminfo";
  if (const auto available = number_in(meminfo, "MemAvailable:"))
    return kibibyte * (*available + number_in(meminfo, "SwapFree:").value_or(0));
  const long pages = sysconf(_SC_PHYS_PAGES);
  return pages > 0 ? static_cast<double>(pages) * static_cast<double>(sysconf(_SC_PAGESIZE)) : unlimited;
}

double left_by_ulimit(const std::string& root) {
  double left = unlimited;
  for (const auto& [resource, use] : {std::pair{RLIMIT_AS, "VmSize:"}, std::pair{RLIMIT_DATA, "VmData:"}})
    if (rlimit limit{}; getrlimit(resource, &limit) == 0 && limit.rlim_cur != RLIM_INFINITY)
      left = std::min(left, static_cast<double>(limit.rlim_cur) -
                                kibibyte * number_in(root + "/proc/self/status", use).value_or(0));
  return left;
}

// The names in one version of Linux's control groups.
struct CgroupFiles {
  const char *limit, *use, *prefix_in_stat;
};
constexpr CgroupFiles version_1{"/memory.limit_in_bytes", "/memory.usage_in_bytes", "total_"};
constexpr CgroupFiles version_2{"/memory.max", "/memory.current", ""};

// Cached files count as use, but give way.
double left_in_cgroup(const std::string& folder, const CgroupFiles& files) {
  const auto limit = number_in(folder + files.limit);
  if (!limit) return unlimited;
  double left = *limit - number_in(folder + files.use).value_or(0);
  for (const std::string cache : {"active_file", "inactive_file"})
    left += number_in(folder + "/memory.stat", files.prefix_in_stat + cache).value_or(0);
  return left;
}

double left_in_cgroups(const std::string& root) {
  double left = unlimited;
  for_each_cgroup(root, "memory", [&](const std::string& folder, bool unified) {
    left = std::min(left, left_in_cgroup(folder, unified ? version_2 : version_1));
  });
  return left;
}

}  // namespace

double available_memory(const std::string& root, bool with_ulimit) {
  return std::max(
      0.0, std::min({left_in_system(root), with_ulimit ? left_by_ulimit(root) : unlimited, left_in_cgroups(root)}));
}

}  // namespace fpm
