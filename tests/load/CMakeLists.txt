# The interpreter cannot load a sanitized library.
if(NOT FPM_SANITIZE)
  add_library(mock_petsc MODULE mock_petsc.c)
  set_target_properties(mock_petsc PROPERTIES LIBRARY_OUTPUT_DIRECTORY ${CMAKE_CURRENT_BINARY_DIR})
  target_link_libraries(mock_petsc ${CMAKE_DL_LIBS})
  fpm_add_test(load COMMAND ${CMAKE_COMMAND} -E env FPM_LIBRARY=$<TARGET_FILE:fpm> FPM_MOCK=$<TARGET_FILE:mock_petsc>
    FPM_RELEASE=${FPM_PETSC_RELEASE} FPM_COMPLEX=$<BOOL:${FPM_PETSC_COMPLEX}> FPM_64BIT=$<BOOL:${FPM_PETSC_64BIT}>
    ${FPM_PYTHON} ${CMAKE_CURRENT_SOURCE_DIR}/test_load.py --verbose)
endif()
