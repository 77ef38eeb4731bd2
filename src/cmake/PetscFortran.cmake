# Enables Fortran with PETSc's own compiler, the only one that can read its modules, or leaves Fortran out.
fpm_petsc_compiler(_fpm_fortran FC)
set(_fpm_failed ON)
if(_fpm_fortran AND NOT CMAKE_CROSSCOMPILING)
  set(_fpm_folder ${PROJECT_BINARY_DIR}/CMakeFiles)
  file(WRITE ${_fpm_folder}/reads_petsc.F90 "subroutine reads_petsc\n  use petscksp\nend subroutine\n")
  execute_process(COMMAND ${_fpm_fortran} ${FPM_PETSC_CFLAGS} -c reads_petsc.F90 WORKING_DIRECTORY ${_fpm_folder}
    RESULT_VARIABLE _fpm_failed OUTPUT_QUIET ERROR_QUIET)
endif()
if(_fpm_failed)
  fpm_leave_out(FPM_BUILD_FORTRAN "the Fortran module"
    "It needs a PETSc with Fortran, and its compiler: install gfortran on Debian, or fortran-compiler with conda")
  return()
endif()

if(NOT CMAKE_Fortran_COMPILER)
  set(CMAKE_Fortran_COMPILER ${_fpm_fortran})
endif()
enable_language(Fortran)
# PETSc's macros make long lines.
add_compile_options($<$<COMPILE_LANG_AND_ID:Fortran,GNU>:-ffree-line-length-none>)
