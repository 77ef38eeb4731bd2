# The interpreter cannot load a sanitized library.
if(NOT FPM_BUILD_PYTHON OR FPM_SANITIZE)
  return()
endif()
if(NOT FPM_HAVE_SCIPY)
  message(STATUS "Leaving out the tests of the Python package. Install SciPy for ${FPM_PYTHON}.")
  return()
endif()

set(python ${CMAKE_COMMAND} -E env PYTHONPATH=${PROJECT_BINARY_DIR}/python:${FPM_PETSC4PY_PATH}
  FPM_MPIEXEC=${MPIEXEC_EXECUTABLE} PETSC_DIR=${FPM_PETSC_ROOT} PETSC_ARCH=${PETSC_ARCH} ${FPM_PYTHON})
fpm_add_test(python.scipy COMMAND ${python} ${CMAKE_CURRENT_SOURCE_DIR}/test_scipy_calls.py --verbose)
fpm_add_test(python.process COMMAND ${python} ${CMAKE_CURRENT_SOURCE_DIR}/test_process.py --verbose)
if(FPM_PETSC4PY_PATH)
  fpm_add_test(python.petsc4py RANKS 2 COMMAND ${python} ${CMAKE_CURRENT_SOURCE_DIR}/test_petsc4py_calls.py)
endif()
