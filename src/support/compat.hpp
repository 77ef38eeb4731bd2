// Every difference between builds of PETSc, from 3.18 on, that the library meets.
#pragma once

#include <petscksp.h>

#if !defined(PETSC_USE_REAL_DOUBLE)
#error "fpm needs a PETSc configured with --with-precision=double"
#endif
#if PETSC_VERSION_LT(3, 18, 0)
#error "fpm needs PETSc 3.18 or newer"
#endif
#if PETSC_VERSION_LT(3, 19, 0)
#define PETSC_SUCCESS 0
#endif

namespace fpm {

// Whether PetscScalar is std::complex<double>, the library's own scalar. If not, it is double.
constexpr bool complex_petsc = sizeof(PetscScalar) == 2 * sizeof(double);

// The last argument of PetscErrorMessage points to this.
#if PETSC_VERSION_LT(3, 25, 0)
using ErrorText = char*;
#else
using ErrorText = const char*;
#endif

// The second argument of a setfromoptions method.
#if PETSC_VERSION_LT(3, 23, 0)
using OptionItems = PetscOptionItems*;
#else
using OptionItems = PetscOptionItems;
#endif

// Marks the result of a failed solve, so that the Krylov method around it notices.
inline PetscErrorCode mark_invalid(Vec x) {
#if PETSC_VERSION_LT(3, 22, 0)
  return VecSetInf(x);
#else
  return VecFlag(x, 1);
#endif
}

}  // namespace fpm
