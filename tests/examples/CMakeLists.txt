set(environment FPM_LIBRARY=$<TARGET_FILE:fpm> FPM_MPIEXEC=${MPIEXEC_EXECUTABLE} FPM_MUMPS=$<BOOL:${FPM_PETSC_MUMPS}>)
foreach(example unchanged three_layers lens slab cavity unchanged_fortran receivers)
  if(TARGET ${example})
    string(TOUPPER FPM_${example} name)
    list(APPEND environment ${name}=$<TARGET_FILE:${example}>)
  endif()
endforeach()

# The interpreter cannot load a sanitized library.
if(FPM_PETSC4PY_PATH AND FPM_PETSC_COMPLEX AND NOT FPM_SANITIZE)
  list(APPEND environment PYTHONPATH=${FPM_PETSC4PY_PATH} FPM_UNCHANGED_PY=${PROJECT_SOURCE_DIR}/examples/unchanged.py
    FPM_SCATTERING=${PROJECT_SOURCE_DIR}/examples/scattering.py
    FPM_WAVEGUIDE=${PROJECT_SOURCE_DIR}/examples/waveguide.py)
endif()

# Debian's GetDP runs on Debian's real PETSc.
if(NOT FPM_PETSC_COMPLEX AND NOT FPM_PETSC_64BIT AND NOT FPM_SANITIZE AND FPM_PETSC_ROOT MATCHES "^/usr/lib/petscdir/")
  list(APPEND environment FPM_GETDP_EXAMPLE=${PROJECT_SOURCE_DIR}/examples/getdp/scattering)
endif()

# PETSc's own tutorials, as they are.
find_path(FPM_PETSC_TUTORIALS ex46.c NO_DEFAULT_PATH PATH_SUFFIXES src/ksp/ksp/tutorials
  PATHS ${FPM_PETSC_ROOT} ${FPM_PETSC_ROOT}/share/petsc/examples
    /usr/share/petsc/${FPM_PETSC_RELEASE}/share/petsc/examples)
set(tutorials ex46)
if(FPM_PETSC_COMPLEX)
  list(APPEND tutorials ex11)
endif()
foreach(tutorial IN LISTS tutorials)
  if(FPM_PETSC_TUTORIALS)
    add_executable(${tutorial} ${FPM_PETSC_TUTORIALS}/${tutorial}.c)
    target_compile_options(${tutorial} PRIVATE -w)
    target_link_libraries(${tutorial} fpm::petsc m)
    string(TOUPPER FPM_${tutorial} name)
    list(APPEND environment ${name}=$<TARGET_FILE:${tutorial}>)
  endif()
endforeach()

# Debian's petsc4py follows PETSC_DIR, and without it prefers a real PETSc.
list(APPEND environment PETSC_DIR=${FPM_PETSC_ROOT} PETSC_ARCH=${PETSC_ARCH})
fpm_add_test(examples COMMAND ${CMAKE_COMMAND} -E env ${environment}
  ${FPM_PYTHON} ${CMAKE_CURRENT_SOURCE_DIR}/test_examples.py --verbose)

if(FPM_PETSC_COMPLEX AND FPM_BUILD_PYTHON AND FPM_HAVE_SCIPY AND NOT FPM_SANITIZE)
  fpm_add_test(manual COMMAND ${CMAKE_COMMAND} -E env ${environment} FPM_BUILD_DIR=${PROJECT_BINARY_DIR}
    FPM_PROGRAMS=$<BOOL:${FPM_BUILD_PROGRAMS}> ${FPM_PYTHON} ${CMAKE_CURRENT_SOURCE_DIR}/test_manual.py --verbose)
endif()
