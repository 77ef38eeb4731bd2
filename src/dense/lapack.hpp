// The BLAS and LAPACK routines in use. PETSc declares only those for its own scalar type.
#pragma once

#include <complex>
#include <cstddef>

#include "support/compat.hpp"

namespace fpm::lapack {

using Int = PetscBLASInt;

// Fortran takes everything by reference, and then the length of each string.
template <class T>
using Gemm = void(const char& op_a, const char& op_b, const Int& m, const Int& n, const Int& k, const T& alpha,
                  const T* a, const Int& lda, const T* b, const Int& ldb, const T& beta, T* c, const Int& ldc,
                  std::size_t, std::size_t);

extern "C" {
Gemm<std::complex<float>> cgemm_;
Gemm<std::complex<double>> zgemm_;
void dpstrf_(const char& triangle, const Int& n, double* a, const Int& lda, Int* pivots, Int& rank, const double& tol,
             double* work, Int& info, std::size_t);
void dgeqp3_(const Int& m, const Int& n, double* a, const Int& lda, Int* pivots, double* tau, double* work,
             const Int& work_size, Int& info);
void dtrsm_(const char& side, const char& triangle, const char& op, const char& diagonal, const Int& m, const Int& n,
            const double& alpha, const double* a, const Int& lda, double* b, const Int& ldb, std::size_t, std::size_t,
            std::size_t, std::size_t);
}

template <class T>
Gemm<T>& gemm() {
  if constexpr (sizeof(T) == sizeof(std::complex<float>))
    return cgemm_;
  else
    return zgemm_;
}

}  // namespace fpm::lapack
