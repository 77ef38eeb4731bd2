#include <sys/resource.h>
#include <unistd.h>

#include <algorithm>
#include <fstream>
#include <limits>
#include <optional>
#include <utility>

#include "platform/memory.hpp"

namespace fpm {
namespace {

constexpr double unlimited = std::numeric_limits<double>::infinity(), kibibyte = 1024;

// The number after a key in a file, or without a key the first word if that is a number.
std::optional<double> number_in(const std::string& path, const std::string& key = "") {
  std::ifstream file(path);
  for (std::string word; !key.empty() && file >> word && word != key;) continue;
  if (double number = 0; file >> number) return number;
  return std::nullopt;
}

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
  const char *mount, *limit, *use, *prefix_in_stat;
};
constexpr CgroupFiles version_1{"/sys/fs/cgroup/memory", "/memory.limit_in_bytes", "/memory.usage_in_bytes", "total_"};
constexpr CgroupFiles version_2{"/sys/fs/cgroup", "/memory.max", "/memory.current", ""};

// Cached files count as use, but give way.
double left_in_cgroup(const std::string& folder, const CgroupFiles& files) {
  const auto limit = number_in(folder + files.limit);
  if (!limit) return unlimited;
  double left = *limit - number_in(folder + files.use).value_or(0);
  for (const std::string cache : {"active_file", "inactive_file"})
    left += number_in(folder + "/memory.stat", files.prefix_in_stat + cache).value_or(0);
  return left;
}

// Every group from the process's own up to the root may set a limit.
double left_in_cgroups(const std::string& root) {
  double left = unlimited;
  std::ifstream lines(root + "/proc/self/cgroup");
  for (std::string id, controllers, path;
       std::getline(lines, id, ':') && std::getline(lines, controllers, ':') && std::getline(lines, path);) {
    if (!controllers.empty() && controllers.find("memory") == std::string::npos) continue;
    const CgroupFiles& files = controllers.empty() ? version_2 : version_1;
    const std::string mount = root + files.mount;
    if (path != "/") path += '/';
    for (std::size_t end = path.find('/'); end != std::string::npos; end = path.find('/', end + 1))
      left = std::min(left, left_in_cgroup(mount + path.substr(0, end), files));
  }
  return left;
}

}  // namespace

double available_memory(const std::string& root) {
  return std::max(0.0, std::min({left_in_system(root), left_by_ulimit(root), left_in_cgroups(root)}));
}

}  // namespace fpm
