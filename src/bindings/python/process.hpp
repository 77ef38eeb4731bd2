// PETSc as a guest in a Python process, which keeps its own signals and environment.
#pragma once

#include <csignal>

#include "support/compat.hpp"

namespace fpm::python {

// Starts MPI and PETSc unless they run already, and registers fpm's types.
void start();

// Ends what start() has started, unless this process is a fork of the one that did.
void stop();

// While it lives, Ctrl-C makes the PC's work end with PETSC_ERR_SIG. The interpreter's own handler still runs.
class Interruptible {
 public:
  Interruptible(PC pc, bool wanted);
  Interruptible(const Interruptible&) = delete;
  Interruptible& operator=(const Interruptible&) = delete;
  ~Interruptible();

 private:
  bool active_ = false;
};

}  // namespace fpm::python
