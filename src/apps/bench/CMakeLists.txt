add_executable(fpm-measure measure.cpp loops.cpp)
target_link_libraries(fpm-measure PRIVATE fpm_cli)

# MUMPS in single precision, if it lies beside the one that PETSc links.
find_path(FPM_CMUMPS_INCLUDE_DIR cmumps_c.h HINTS ${FPM_PETSC_INCLUDE_DIRS})
find_library(FPM_CMUMPS_LIBRARY cmumps HINTS ${FPM_PETSC_LIBRARY_DIRS})
if(FPM_PETSC_MUMPS AND NOT FPM_PETSC_64BIT AND FPM_CMUMPS_INCLUDE_DIR AND FPM_CMUMPS_LIBRARY)
  target_sources(fpm-measure PRIVATE single_mumps.cpp)
  target_compile_definitions(fpm-measure PRIVATE FPM_HAVE_CMUMPS)
  target_include_directories(fpm-measure SYSTEM PRIVATE ${FPM_CMUMPS_INCLUDE_DIR})
  target_link_libraries(fpm-measure PRIVATE ${FPM_CMUMPS_LIBRARY})
endif()
