// The library uses PETSc's private structures, so it serves only the kind of PETSc that it was built on.
#pragma once

#include <string>

namespace fpm {

// Why the library cannot serve the PETSc that runs, with the remedy; empty if it can. `caller` is an address inside the
// code that asks. Nothing here relies on that PETSc's types or structures.
std::string petsc_mismatch(const void* caller);

}  // namespace fpm
