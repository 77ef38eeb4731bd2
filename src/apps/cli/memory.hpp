// Resident memory, from Linux's /proc. All of these are collective, and sum over the ranks.
#pragma once

namespace fpm::cli {

double resident_bytes();
double peak_resident_bytes();

// Returns freed memory to the system, and starts a new peak from what is left.
void reset_peak_resident_bytes();

// The memory of the machines that the ranks run on, within any container's limit.
double installed_bytes();

}  // namespace fpm::cli
