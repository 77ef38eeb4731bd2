# A program that is not sanitized cannot link a library that is.
if(FPM_TEST_INSTALLS AND NOT FPM_SANITIZE)
  fpm_petsc_compiler(mpicc CC)
  set(topics Installed Configured)
  if(FPM_TEST_REBUILDS)
    list(APPEND topics Fetched Makefile)
  endif()
  foreach(topic IN LISTS topics)
    string(TOLOWER ${topic} name)
    fpm_add_test(install.${name} COMMAND ${CMAKE_COMMAND} -E env FPM_BUILD_DIR=${PROJECT_BINARY_DIR}
      FPM_PROGRAMS=$<BOOL:${FPM_BUILD_PROGRAMS}> FPM_PETSC_DIR=${FPM_PETSC_ROOT} PETSC_ARCH=${PETSC_ARCH}
      FPM_PETSC_PREFIX=${FPM_PETSC_PREFIX} FPM_MPICC=${mpicc} FPM_COMPLEX=$<BOOL:${FPM_PETSC_COMPLEX}>
      ${FPM_PYTHON} ${CMAKE_CURRENT_SOURCE_DIR}/test_install.py --verbose ${topic})
    set_tests_properties(install.${name} PROPERTIES TIMEOUT 900)
  endforeach()
endif()
