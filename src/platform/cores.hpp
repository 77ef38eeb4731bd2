// A rank's share of its machine.
#pragma once

#include <string>

#include "support/compat.hpp"

namespace fpm {

// Collective. OMP_NUM_THREADS if that is set. Otherwise the cores that the rank may run on, each divided among the
// ranks that may too, within its share of the job's quota. It is 1 on part of MPI_COMM_WORLD, where others cannot be
// counted.
int default_threads(MPI_Comm comm);

// The cores' worth of time that the control groups of this process allow, or infinity. `root` holds /proc and /sys.
double core_quota(const std::string& root = "");

// Collective. Throws PETSC_ERR_MEM on all ranks unless each can fill these bytes, beside the others on its machine.
void require_room(MPI_Comm comm, double bytes);

}  // namespace fpm
