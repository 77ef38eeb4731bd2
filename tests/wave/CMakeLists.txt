add_executable(test-wave data_files_test.cpp helmholtz_test.cpp)
target_link_libraries(test-wave PRIVATE fpm_cli fpm_test_main)
fpm_add_test(wave.helmholtz RANKS 1 3 COMMAND $<TARGET_FILE:test-wave> --gtest_filter=Helmholtz.*)
fpm_add_test(wave.data_files COMMAND test-wave --gtest_filter=DataFiles.*)
set_tests_properties(wave.data_files PROPERTIES SKIP_REGULAR_EXPRESSION "FPM_DATA_DIR is not set")

set(topics benchmark formats gathers interfaces layouts physics readers refusals results surveys)
if(TARGET fpm-spectrum)
  list(APPEND topics spectrum)
endif()
foreach(topic IN LISTS topics)
  fpm_add_test(wave.${topic} COMMAND ${CMAKE_COMMAND} -E env
    FPM_SOLVE=$<TARGET_FILE:fpm-solve> FPM_MEASURE=$<TARGET_FILE:fpm-measure> FPM_MPIEXEC=${MPIEXEC_EXECUTABLE}
    FPM_SANITIZE=$<BOOL:${FPM_SANITIZE}> ${FPM_PYTHON} ${CMAKE_CURRENT_SOURCE_DIR}/test_${topic}.py --verbose)
endforeach()
