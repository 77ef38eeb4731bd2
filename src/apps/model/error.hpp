#pragma once

#include <functional>
#include <sstream>
#include <stdexcept>
#include <string>

namespace fpm::wave {

template <class... Parts>
std::string concat(const Parts&... parts) {
  std::ostringstream stream;
  (stream << ... << parts);
  return stream.str();
}

// A failure whose message is written for the user: the cause, then the remedy.
class Error : public std::runtime_error {
 public:
  template <class... Parts>
  explicit Error(const std::string& first, const Parts&... rest) : std::runtime_error(concat(first, rest...)) {}
};

// Hears of what may be wrong but cannot be proved so.
using Warn = std::function<void(const std::string&)>;

}  // namespace fpm::wave
