// What Linux tells of a process in /proc and /sys.
#pragma once

#include <fstream>
#include <optional>
#include <string>

namespace fpm {

// The number after a key in a file, or without a key the first word if that is a number.
inline std::optional<double> number_in(const std::string& path, const std::string& key = "") {
  std::ifstream file(path);
  for (std::string word; !key.empty() && file >> word && word != key;) continue;
  if (double number = 0; file >> number) return number;
  return std::nullopt;
}

// Calls visit(folder, whether it is of version 2) for the process's own control group and all above it, since each
// may set a limit.
template <class Visit>
void for_each_cgroup(const std::string& root, const std::string& controller, const Visit& visit) {
  std::ifstream lines(root + "/proc/self/cgroup");
  for (std::string id, controllers, path;
       std::getline(lines, id, ':') && std::getline(lines, controllers, ':') && std::getline(lines, path);) {
    const bool unified = controllers.empty();
    if (!unified && ("," + controllers + ",").find("," + controller + ",") == std::string::npos) continue;
    std::string mount = root + "/sys/fs/cgroup";
    if (!unified) mount += "/" + controller;
    if (path != "/") path += '/';
    for (std::size_t end = path.find('/'); end != std::string::npos; end = path.find('/', end + 1))
      visit(mount + path.substr(0, end), unified);
  }
}

}  // namespace fpm
