// Checks of the values of options.
#pragma once

#include <cstring>

#include "support/error.hpp"

namespace fpm {

template <class Value>
void require_option(bool valid, const char* option, Value value, const char* range) {
  if (!valid) throw Error(PETSC_ERR_ARG_OUTOFRANGE, option, " cannot be ", value, ". Give ", range);
}

template <class Enum>
void require_enum(const char* option, const Enum& value, Enum last) {
  int number = 0;  // a C caller can pass any
  std::memcpy(&number, &value, sizeof number);
  require_option(0 <= number && number <= last, option, number, "a constant from fpm.h");
}

}  // namespace fpm
