// HDF5 from C++: failures become exceptions, and identifiers have an owner.
#pragma once

#include <hdf5.h>

#include <exception>
#include <string>
#include <utility>

#include "apps/model/error.hpp"

namespace fpm::wave {

inline void silence_hdf5() { H5Eset_auto2(H5E_DEFAULT, nullptr, nullptr); }

// Passes on a status or an identifier. A negative one throws HDF5's innermost reason.
template <class Status>
Status check_hdf5(Status status) {
  if (status >= 0) return status;
  std::string reason = "no reason was given";
  const auto keep_innermost = [](unsigned depth, const H5E_error2_t* error, void* kept) -> herr_t {
    if (depth == 0 && error->desc != nullptr) *static_cast<std::string*>(kept) = error->desc;
    return 0;
  };
  H5Ewalk2(H5E_DEFAULT, H5E_WALK_UPWARD, keep_innermost, &reason);
  // A failed system call comes with a dump of its arguments, in which only the quoted message matters.
  constexpr std::string_view marker = "error message = '";
  if (const std::size_t at = reason.find(marker); at != std::string::npos) {
    const std::size_t first = at + marker.size();
    reason = reason.substr(0, reason.find(':')) + ": " + reason.substr(first, reason.find('\'', first) - first);
  }
  throw Error("HDF5: ", reason, ".");
}

// Closing a parallel file is collective and an exception may be on one rank only, so unwinding leaves it open.
class Hdf5Id {
 public:
  explicit Hdf5Id(hid_t id) : id_(check_hdf5(id)) {}
  Hdf5Id(Hdf5Id&& other) noexcept : id_(other.release()) {}
  ~Hdf5Id() {
    if (id_ >= 0 && std::uncaught_exceptions() == 0) H5Idec_ref(id_);
  }
  operator hid_t() const { return id_; }
  hid_t release() { return std::exchange(id_, H5I_INVALID_HID); }

 private:
  hid_t id_;
};

}  // namespace fpm::wave
