# Defines fpm::lapack, PETSc's own BLAS and LAPACK.
fpm_petsc_variable(libraries BLASLAPACK_LIB)

include(CheckCXXSourceCompiles)
include(CMakePushCheckState)
cmake_push_check_state(RESET)
set(CMAKE_REQUIRED_LIBRARIES fpm::petsc ${libraries})
check_cxx_source_compiles([[
  #include <petscsys.h>
  #include <petscblaslapack.h>
  auto* volatile routine = &LAPACKgesv_;
  int main() {}]] FPM_LAPACK_LINKS_ALONE)
cmake_pop_check_state()
if(NOT FPM_LAPACK_LINKS_ALONE)
  # Static libraries, as from --download-fblaslapack, need the Fortran runtime, which PETSc lists among the rest.
  fpm_petsc_variable(libraries PETSC_EXTERNAL_LIB_BASIC)
endif()

add_library(fpm::lapack INTERFACE IMPORTED)
target_link_libraries(fpm::lapack INTERFACE ${libraries})
