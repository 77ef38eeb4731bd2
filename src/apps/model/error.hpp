#pragma once

#include <functional>
#include <string>

#include "support/error.hpp"

namespace fpm::wave {

// fpm::text, under a name that the readers of text leave free.
template <class... Parts>
std::string concat(const Parts&... parts) {
  return fpm::text(parts...);
}

// A failure whose message is written for the user: the cause, then the remedy.
class Error : public fpm::Error {
 public:
  template <class... Parts>
  explicit Error(const std::string& first, const Parts&... rest) : fpm::Error(PETSC_ERR_USER_INPUT, first, rest...) {}
};

// Hears of what may be wrong but cannot be proved so.
using Warn = std::function<void(const std::string&)>;

}  // namespace fpm::wave
