// The BLAS and LAPACK routines in use. PETSc declares only those for its own scalar type.
#pragma once

#include <complex>
#include <cstddef>

#include "support/compat.hpp"

// After PETSc's configuration, which it reads.
#include <petscblaslapack_mangle.h>

// The symbol of a routine in PETSc's LAPACK, whose case and suffix vary.
#if defined(PETSC_BLASLAPACK_CAPS)
#define FPM_LAPACK(lower, upper) PETSC_PASTE2(upper, PETSC_BLASLAPACK_SUFFIX_)
#else
#define FPM_LAPACK(lower, upper) PETSC_PASTE2(lower, PETSC_BLASLAPACK_SUFFIX_)
#endif

namespace fpm::lapack {

using Int = PetscBLASInt;

// Fortran takes everything by reference, and then the length of each string.
template <class T>
using Gemm = void(const char& op_a, const char& op_b, const Int& m, const Int& n, const Int& k, const T& alpha,
                  const T* a, const Int& lda, const T* b, const Int& ldb, const T& beta, T* c, const Int& ldc,
                  std::size_t, std::size_t);

namespace symbols {
extern "C" {
Gemm<std::complex<float>> FPM_LAPACK(cgemm, CGEMM);
Gemm<std::complex<double>> FPM_LAPACK(zgemm, ZGEMM);
void FPM_LAPACK(dpstrf, DPSTRF)(const char& triangle, const Int& n, double* a, const Int& lda, Int* pivots, Int& rank,
                                const double& tol, double* work, Int& info, std::size_t);
void FPM_LAPACK(dgeqp3, DGEQP3)(const Int& m, const Int& n, double* a, const Int& lda, Int* pivots, double* tau,
                                double* work, const Int& work_size, Int& info);
void FPM_LAPACK(dtrsm, DTRSM)(const char& side, const char& triangle, const char& op, const char& diagonal,
                              const Int& m, const Int& n, const double& alpha, const double* a, const Int& lda,
                              double* b, const Int& ldb, std::size_t, std::size_t, std::size_t, std::size_t);
}
}  // namespace symbols

inline constexpr auto& dpstrf_ = symbols::FPM_LAPACK(dpstrf, DPSTRF);
inline constexpr auto& dgeqp3_ = symbols::FPM_LAPACK(dgeqp3, DGEQP3);
inline constexpr auto& dtrsm_ = symbols::FPM_LAPACK(dtrsm, DTRSM);

template <class T>
Gemm<T>& gemm() {
  if constexpr (sizeof(T) == sizeof(std::complex<float>))
    return symbols::FPM_LAPACK(cgemm, CGEMM);
  else
    return symbols::FPM_LAPACK(zgemm, ZGEMM);
}

}  // namespace fpm::lapack
