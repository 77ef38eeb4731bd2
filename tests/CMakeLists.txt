find_package(GTest REQUIRED)
# Debian's petsc4py, h5py and SciPy belong to the system's interpreter.
find_program(FPM_PYTHON python3 HINTS /usr/bin)

set(FPM_TEST_ENVIRONMENT
  OPENBLAS_NUM_THREADS=1 PYTHONDONTWRITEBYTECODE=1
  OMPI_ALLOW_RUN_AS_ROOT=1 OMPI_ALLOW_RUN_AS_ROOT_CONFIRM=1 OMPI_MCA_rmaps_base_oversubscribe=1
  OMPI_MCA_hwloc_base_binding_policy=none OMPI_MCA_mpi_yield_when_idle=1
  # Open MPI leaks at exit; the test of create, solve and destroy cycles watches the library's own memory.
  ASAN_OPTIONS=detect_leaks=0:allocator_may_return_null=1)

# fpm_add_test(<name> [RANKS <n>...] COMMAND <program> <argument>...): one test, or one per number of ranks.
function(fpm_add_test name)
  cmake_parse_arguments(PARSE_ARGV 1 arg "" "" "RANKS;COMMAND")
  set(tests)
  if(NOT arg_RANKS)
    add_test(NAME ${name} COMMAND ${arg_COMMAND})
    list(APPEND tests ${name})
  endif()
  foreach(ranks IN LISTS arg_RANKS)
    add_test(NAME ${name}.${ranks} COMMAND ${MPIEXEC_EXECUTABLE} ${MPIEXEC_NUMPROC_FLAG} ${ranks} ${arg_COMMAND})
    list(APPEND tests ${name}.${ranks})
  endforeach()
  set_tests_properties(${tests} PROPERTIES TIMEOUT 300 SKIP_RETURN_CODE 77 ENVIRONMENT "${FPM_TEST_ENVIRONMENT}")
endfunction()

add_library(fpm_test_main STATIC support/main.cpp)
target_include_directories(fpm_test_main PUBLIC . ${PROJECT_SOURCE_DIR}/src)
target_link_libraries(fpm_test_main PUBLIC fpm GTest::gtest)

if(FPM_BUILD_PROGRAMS)
  add_subdirectory(wave)
endif()
