# Defines fpm::slepc if there is a SLEPc for fpm::petsc: in SLEPC_DIR, in PETSc's own folder, or Debian's.
set(SLEPC_DIR "$ENV{SLEPC_DIR}" CACHE PATH "Root of a SLEPc that was built on the same PETSc")

set(_fpm_root "${SLEPC_DIR}")
if(NOT _fpm_root)
  string(REPLACE "/petscdir/petsc" "/slepcdir/slepc" _fpm_root "${FPM_PETSC_ROOT}")
endif()
find_path(FPM_SLEPC_INCLUDE_DIR slepceps.h PATHS ${_fpm_root}/include ${_fpm_root}/${PETSC_ARCH}/include NO_DEFAULT_PATH)
find_library(FPM_SLEPC_LIBRARY NAMES slepc slepc_complex slepc_real PATHS ${_fpm_root}/${PETSC_ARCH}/lib NO_DEFAULT_PATH)
if(NOT FPM_SLEPC_INCLUDE_DIR OR NOT FPM_SLEPC_LIBRARY)
  message(STATUS "No SLEPc for this PETSc, so no fpm-spectrum. Install libslepc-complex-dev, or set SLEPC_DIR.")
  return()
endif()

add_library(fpm::slepc INTERFACE IMPORTED)
target_include_directories(fpm::slepc INTERFACE ${FPM_SLEPC_INCLUDE_DIR} ${_fpm_root}/${PETSC_ARCH}/include)
target_link_libraries(fpm::slepc INTERFACE ${FPM_SLEPC_LIBRARY} fpm::petsc)
