# A program that is not sanitized cannot link a library that is.
if(NOT FPM_TEST_INSTALLS OR FPM_SANITIZE)
  return()
endif()
fpm_petsc_compiler(mpicc CC)
if(FPM_BUILD_FORTRAN)
  fpm_petsc_compiler(mpifort FC)
endif()

function(add_topic file topic)
  string(TOLOWER ${topic} name)
  fpm_add_test(install.${name} COMMAND ${CMAKE_COMMAND} -E env FPM_BUILD_DIR=${PROJECT_BINARY_DIR}
    FPM_PROGRAMS=$<BOOL:${FPM_BUILD_PROGRAMS}> FPM_PETSC_DIR=${FPM_PETSC_ROOT} PETSC_ARCH=${PETSC_ARCH}
    FPM_PETSC_PREFIX=${FPM_PETSC_PREFIX} FPM_MPICC=${mpicc} FPM_MPIFORT=${mpifort}
    FPM_COMPLEX=$<BOOL:${FPM_PETSC_COMPLEX}> ${FPM_PYTHON} ${CMAKE_CURRENT_SOURCE_DIR}/${file} --verbose ${topic})
  set_tests_properties(install.${name} PROPERTIES TIMEOUT 900)
endfunction()

add_topic(test_install.py Installed)
add_topic(test_install.py Configured)
if(FPM_TEST_REBUILDS)
  add_topic(test_install.py Fetched)
  add_topic(test_install.py Makefile)
  # They build on all cores. Beside them, a rank that yields while MUMPS polls would hardly run.
  set_tests_properties(install.fetched install.makefile PROPERTIES RUN_SERIAL ON)
endif()
if(FPM_BUILD_PYTHON AND FPM_HAVE_SCIPY)
  add_topic(test_pip.py Wheel)
  # It calls the build, which would link the library again under the other tests if a source had changed.
  set_tests_properties(install.wheel PROPERTIES RUN_SERIAL ON)
  if(FPM_TEST_REBUILDS)
    add_topic(test_pip.py Cloned)
    set_tests_properties(install.cloned PROPERTIES RUN_SERIAL ON)
  endif()
endif()
