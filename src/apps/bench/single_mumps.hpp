// A peer that PETSc 3.18 lacks: MUMPS's LDL' in single precision, on one rank, for a KSP to refine.
#pragma once

namespace fpm::cli {

// As -pc_type cmumps, with -cmumps_ordering ICNTL(7) and -cmumps_blr TOLERANCE.
void register_single_mumps();

}  // namespace fpm::cli
