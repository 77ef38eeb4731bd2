# cmake/ProgramLibraries.cmake has found the libraries.
file(GLOB_RECURSE sources CONFIGURE_DEPENDS model/*.cpp wave/*.cpp output/*.cpp)
# The library hides its own copy of the symbols of src/support.
add_library(fpm_wave STATIC ${sources} ../support/error.cpp)
target_include_directories(fpm_wave PUBLIC ${PROJECT_SOURCE_DIR}/src)
target_include_directories(fpm_wave SYSTEM PRIVATE ${FPM_SEGYIO_INCLUDE_DIR} ${FPM_MATIO_INCLUDE_DIR})
target_link_libraries(fpm_wave PUBLIC fpm::petsc HDF5::HDF5
  PRIVATE fpm::lapack ${HDF5_HL_LIBRARIES} PkgConfig::FPM_CAIRO PkgConfig::FPM_ZIP ZLIB::ZLIB
    ${FPM_SEGYIO_LIBRARY} ${FPM_MATIO_LIBRARY})

add_subdirectory(cli)
add_subdirectory(bench)
