if(NOT FPM_PETSC_COMPLEX)
  return()
endif()
set(CMAKE_RUNTIME_OUTPUT_DIRECTORY ${CMAKE_CURRENT_BINARY_DIR})
link_libraries(m)

add_executable(unchanged unchanged.c)
target_link_libraries(unchanged fpm::petsc)

foreach(example three_layers lens slab)
  add_executable(${example} ${example}.c)
  target_link_libraries(${example} fpm::fpm)
endforeach()

if(TARGET fpm::slepc)
  add_executable(cavity cavity.c)
  target_link_libraries(cavity fpm::slepc)
endif()

# PETSc's modules can be read only by the compiler that wrote them.
fpm_petsc_compiler(fortran FC)
if(fortran AND EXISTS ${FPM_PETSC_PREFIX}/include/petscksp.mod AND NOT CMAKE_CROSSCOMPILING AND NOT FPM_SANITIZE)
  set(CMAKE_Fortran_COMPILER ${fortran})
  enable_language(Fortran)
  add_executable(unchanged_fortran unchanged.F90)
  target_compile_options(unchanged_fortran PRIVATE $<$<Fortran_COMPILER_ID:GNU>:-ffree-line-length-none>)
  target_link_libraries(unchanged_fortran PkgConfig::FPM_PETSC)
endif()
