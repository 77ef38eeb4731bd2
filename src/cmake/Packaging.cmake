# What `cmake --install` and `cpack` give, besides the programs.
include(CMakePackageConfigHelpers)

set(package_dir ${CMAKE_INSTALL_LIBDIR}/cmake/fpm)
install(TARGETS fpm EXPORT fpmTargets INCLUDES DESTINATION ${CMAKE_INSTALL_INCLUDEDIR})
install(FILES include/fpm.h TYPE INCLUDE)
install(EXPORT fpmTargets NAMESPACE fpm:: DESTINATION ${package_dir})
install(DIRECTORY docs TYPE DOC)
install(FILES README.md TYPE DOC)

configure_file(src/cmake/fpmConfig.cmake.in fpmConfig.cmake @ONLY)
write_basic_package_version_file(fpmConfigVersion.cmake COMPATIBILITY AnyNewerVersion)
install(FILES src/cmake/LocatePetsc.cmake src/cmake/PetscTarget.cmake ${PROJECT_BINARY_DIR}/fpmConfig.cmake
  ${PROJECT_BINARY_DIR}/fpmConfigVersion.cmake DESTINATION ${package_dir})

file(RELATIVE_PATH pkgconfig_to_prefix /${CMAKE_INSTALL_LIBDIR}/pkgconfig /)
list(JOIN FPM_PETSC_CFLAGS " " petsc_cflags)
list(JOIN FPM_PETSC_LDFLAGS " " petsc_libs)
configure_file(src/cmake/fpm.pc.in fpm.pc @ONLY)
install(FILES ${PROJECT_BINARY_DIR}/fpm.pc DESTINATION ${CMAKE_INSTALL_LIBDIR}/pkgconfig)

if(PROJECT_IS_TOP_LEVEL)
  set(CPACK_GENERATOR TGZ)
  if(EXISTS /etc/debian_version)
    set(CPACK_GENERATOR DEB)
  endif()
  set(CPACK_PACKAGE_CONTACT "The fpm project")
  set(CPACK_STRIP_FILES ON)
  set(CPACK_DEBIAN_FILE_NAME DEB-DEFAULT)
  set(CPACK_DEBIAN_PACKAGE_SECTION science)
  set(CPACK_DEBIAN_PACKAGE_SHLIBDEPS ON)
  include(CPack)
endif()
