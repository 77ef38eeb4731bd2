# The module fpm, and its library. It is written from fpm.h, so the two cannot differ.
set(header ${PROJECT_SOURCE_DIR}/include/fpm.h)
add_custom_command(OUTPUT fpm.F90 DEPENDS ${header} WriteModule.cmake fpm.F90.in VERBATIM
  COMMAND ${CMAKE_COMMAND} -DHEADER=${header} -P ${CMAKE_CURRENT_SOURCE_DIR}/WriteModule.cmake)

add_library(fpm_fortran STATIC fpm.F90)
add_library(fpm::fortran ALIAS fpm_fortran)
set_target_properties(fpm_fortran PROPERTIES EXPORT_NAME fortran Fortran_MODULE_DIRECTORY ${PROJECT_BINARY_DIR}/fortran
  ARCHIVE_OUTPUT_DIRECTORY ${PROJECT_BINARY_DIR})
target_include_directories(fpm_fortran INTERFACE $<BUILD_INTERFACE:${PROJECT_BINARY_DIR}/fortran>)
target_link_libraries(fpm_fortran PUBLIC fpm)

install(TARGETS fpm_fortran EXPORT fpmTargets INCLUDES DESTINATION ${CMAKE_INSTALL_INCLUDEDIR})
install(FILES ${PROJECT_BINARY_DIR}/fortran/fpm.mod TYPE INCLUDE)
