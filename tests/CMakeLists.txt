# petsc4py, h5py and SciPy belong to the interpreter of PETSc's conda environment, or else to the system's.
find_program(FPM_PYTHON python3 HINTS ${FPM_PETSC_PREFIX}/bin /usr/bin)
execute_process(COMMAND ${FPM_PYTHON} -c "import scipy; print(1, end='')" OUTPUT_VARIABLE FPM_HAVE_SCIPY ERROR_QUIET)
file(GLOB site_packages ${FPM_PETSC_ROOT}/lib/python3*/site-packages)
find_path(FPM_PETSC4PY_PATH petsc4py NO_DEFAULT_PATH NO_CMAKE_FIND_ROOT_PATH
  PATHS ${FPM_PETSC_ROOT}/lib/python3/dist-packages ${FPM_PETSC_ROOT}/${PETSC_ARCH}/lib ${site_packages})

set(FPM_TEST_ENVIRONMENT
  OPENBLAS_NUM_THREADS=1 PYTHONDONTWRITEBYTECODE=1
  OMPI_ALLOW_RUN_AS_ROOT=1 OMPI_ALLOW_RUN_AS_ROOT_CONFIRM=1 OMPI_MCA_rmaps_base_oversubscribe=1
  OMPI_MCA_hwloc_base_binding_policy=none OMPI_MCA_mpi_yield_when_idle=1
  # Open MPI starts much sooner without a daemon and a search for network hardware.
  OMPI_MCA_ess_singleton_isolated=1 OMPI_MCA_pml=ob1 OMPI_MCA_btl=self,vader OMPI_MCA_odls_base_sigkill_timeout=0
  # Open MPI leaks at exit; the test of create, solve and destroy cycles watches the library's own memory.
  ASAN_OPTIONS=detect_leaks=0:allocator_may_return_null=1:quarantine_size_mb=32:malloc_context_size=2)

# Conda's MUMPS would start a thread for each core on every rank.
if(FPM_IN_CONDA)
  list(APPEND FPM_TEST_ENVIRONMENT OMP_NUM_THREADS=1)
endif()

# The limit only catches hangs. The sanitizers slow the tests several times over.
if(FPM_SANITIZE)
  set(FPM_TEST_TIMEOUT 1200)
else()
  set(FPM_TEST_TIMEOUT 400)
endif()

# fpm_add_test(<name> [RANKS <n>...] COMMAND <program> <argument>...): one test, or one per number of ranks.
function(fpm_add_test name)
  cmake_parse_arguments(PARSE_ARGV 1 arg "" "" "RANKS;COMMAND")
  if(arg_COMMAND MATCHES "--gtest_filter=([^;]+)")
    set_property(DIRECTORY APPEND PROPERTY FPM_GTEST_FILTERS ${CMAKE_MATCH_1})
  endif()
  set(tests)
  if(NOT arg_RANKS)
    add_test(NAME ${name} COMMAND ${arg_COMMAND})
    list(APPEND tests ${name})
  endif()
  foreach(ranks IN LISTS arg_RANKS)
    add_test(NAME ${name}.${ranks} COMMAND ${MPIEXEC_EXECUTABLE} ${MPIEXEC_NUMPROC_FLAG} ${ranks} ${arg_COMMAND})
    set_tests_properties(${name}.${ranks} PROPERTIES PROCESSORS ${ranks})
    list(APPEND tests ${name}.${ranks})
  endforeach()
  set_tests_properties(${tests} PROPERTIES TIMEOUT ${FPM_TEST_TIMEOUT} SKIP_RETURN_CODE 77
    ENVIRONMENT "${FPM_TEST_ENVIRONMENT}")
  if(arg_COMMAND MATCHES "plugin_tests")
    set_tests_properties(${tests} PROPERTIES LABELS plugin)
  elseif(name MATCHES "^python")
    set_tests_properties(${tests} PROPERTIES LABELS python)
  endif()
  # MUMPS polls at every front, so a lone rank that yields would hardly run beside other work.
  if(1 IN_LIST arg_RANKS)
    set_property(TEST ${name}.1 APPEND PROPERTY ENVIRONMENT OMPI_MCA_mpi_yield_when_idle=0)
  endif()
endfunction()

add_library(fpm_test_main STATIC support/main.cpp)
target_include_directories(fpm_test_main PUBLIC . ${PROJECT_SOURCE_DIR}/src)
target_link_libraries(fpm_test_main PUBLIC fpm GTest::gtest)

file(GLOB helpers CONFIGURE_DEPENDS support/*.cpp)
list(FILTER helpers EXCLUDE REGEX /main.cpp$)
add_library(fpm_test_support STATIC ${helpers} ${PROJECT_SOURCE_DIR}/src/support/error.cpp)
target_link_libraries(fpm_test_support PUBLIC fpm_test_main)
# Tests spend their time in the library, and compile much faster this way.
target_compile_options(fpm_test_support PUBLIC -O1)

file(GLOB plugin_sources CONFIGURE_DEPENDS plugin/*_test.cpp)
file(GLOB unit_sources CONFIGURE_DEPENDS unit/*_test.cpp)
list(FILTER plugin_sources EXCLUDE REGEX /allocation_test.cpp$)
add_executable(plugin_tests ${plugin_sources})
add_executable(allocation_tests plugin/allocation_test.cpp)
add_executable(unit_tests ${unit_sources})
target_link_libraries(plugin_tests fpm_test_support)
target_link_libraries(allocation_tests fpm_test_support)
target_link_libraries(unit_tests fpm_objects fpm_test_support)

foreach(target fpm_test_support plugin_tests unit_tests)
  target_precompile_headers(${target} PRIVATE <gtest/gtest.h> <petscksp.h> <complex> <numeric> <random>)
endforeach()

set(run $<TARGET_FILE:plugin_tests>)
fpm_add_test(accuracy RANKS 1 2 3 5 COMMAND ${run} --gtest_filter=Accuracy.*)
fpm_add_test(matrices RANKS 1 3 COMMAND ${run} --gtest_filter=Forms.*:Matrices.*:Grids.*)
fpm_add_test(meshes RANKS 1 2 3 5 COMMAND ${run} --gtest_filter=Meshes.*)
fpm_add_test(fronts RANKS 1 2 3 5 COMMAND ${run} --gtest_filter=Fronts.*)
fpm_add_test(threads RANKS 1 2 3 COMMAND ${run} --gtest_filter=SameBits.*)
fpm_add_test(conditioning RANKS 1 3 COMMAND ${run} --gtest_filter=Conditioning.*)
fpm_add_test(sequences RANKS 1 3 COMMAND ${run} --gtest_filter=Sequences.*)
fpm_add_test(real RANKS 1 3 COMMAND ${run} --gtest_filter=Real.*)
fpm_add_test(loops RANKS 1 3 COMMAND ${run} --gtest_filter=Updates.*:Response.*)
fpm_add_test(calls RANKS 1 3 COMMAND ${run} --gtest_filter=Calls.*:Options.*)
fpm_add_test(failure RANKS 1 3 COMMAND ${run} --gtest_filter=Failure.*:Refusal.*)
fpm_add_test(memory RANKS 1 2 COMMAND ${run} --gtest_filter=Memory.*)
fpm_add_test(paper RANKS 1 2 3 COMMAND ${run} --gtest_filter=Paper.*)
fpm_add_test(study RANKS 1 3 COMMAND ${run} --gtest_filter=Maps.*:Study.*)
fpm_add_test(drop_in RANKS 1 3 COMMAND ${run} --gtest_filter=DropIn.*:Factor.*:LastResort.*:Statistics.*)
fpm_add_test(replace RANKS 1 3 COMMAND ${run} --gtest_filter=Replace.* -fpm_replace mumps,made_up)
fpm_add_test(sweep RANKS 1 3 COMMAND ${run} --gtest_filter=Sweep.*)
fpm_add_test(communicators RANKS 1 2 COMMAND ${run} --gtest_filter=Communicators.*)
fpm_add_test(allocation RANKS 1 3 COMMAND $<TARGET_FILE:allocation_tests>)
fpm_add_test(kernels RANKS 1 COMMAND $<TARGET_FILE:unit_tests> --gtest_filter=*Kernels.*:Denormals.*)
fpm_add_test(tree RANKS 1 3 COMMAND $<TARGET_FILE:unit_tests> --gtest_filter=*Tree.*)
fpm_add_test(parts RANKS 1 COMMAND $<TARGET_FILE:unit_tests> --gtest_filter=LocalSolvers.*:AvailableMemory.*:Mpi.*)

# Suites that no line above names.
get_property(named DIRECTORY PROPERTY FPM_GTEST_FILTERS)
list(JOIN named : named)
fpm_add_test(other_plugin RANKS 1 3 COMMAND ${run} --gtest_filter=-${named})
fpm_add_test(other_units RANKS 1 3 COMMAND $<TARGET_FILE:unit_tests> --gtest_filter=-${named})

add_subdirectory(bindings)
add_subdirectory(examples)
add_subdirectory(load)
add_subdirectory(install)
if(FPM_BUILD_PROGRAMS)
  add_subdirectory(wave)
endif()
