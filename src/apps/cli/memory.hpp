// Resident memory, from Linux's /proc. All of these are collective, and sum over the ranks.
#pragma once

namespace fpm::cli {

double resident_bytes();
double peak_resident_bytes();

// Returns freed memory to the system, and starts a new peak from what is left.
void reset_peak_resident_bytes();

// The memory of the machines that the ranks run on, within any container's limit and any ulimit.
double installed_bytes();

// Not collective, and for use before MPI starts. OpenBLAS maps its work space at its first call, and retries for ever
// if a limit forbids that. This makes that call while there is room, and returns false if there is none.
bool reserve_blas_work_space();

}  // namespace fpm::cli
