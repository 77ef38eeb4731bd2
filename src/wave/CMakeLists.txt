set(HDF5_PREFER_PARALLEL ON)
find_package(HDF5 REQUIRED COMPONENTS C)
if(NOT HDF5_IS_PARALLEL)
  message(FATAL_ERROR "The programs need a parallel HDF5. Install libhdf5-mpi-dev, or set FPM_BUILD_PROGRAMS=OFF.")
endif()
find_package(PNG REQUIRED)
find_path(FPM_SEGYIO_INCLUDE_DIR segyio/segy.h)
find_library(FPM_SEGYIO_LIBRARY segyio)
if(NOT FPM_SEGYIO_INCLUDE_DIR OR NOT FPM_SEGYIO_LIBRARY)
  message(FATAL_ERROR "The programs need libsegyio. Install libsegyio-dev, or set FPM_BUILD_PROGRAMS=OFF.")
endif()

add_library(fpm_wave STATIC
  builtin_models.cpp grid.cpp helmholtz.cpp model.cpp model_file.cpp numbers.cpp output_file.cpp picture.cpp
  source_block.cpp staged_file.cpp survey.cpp xdmf.cpp
  formats/binary.cpp formats/detect.cpp formats/hdf5.cpp formats/npy.cpp formats/raw.cpp formats/rsf.cpp
  formats/segy.cpp formats/text_array.cpp formats/text_table.cpp)
target_include_directories(fpm_wave PUBLIC ${PROJECT_SOURCE_DIR}/src)
target_include_directories(fpm_wave SYSTEM PRIVATE ${FPM_SEGYIO_INCLUDE_DIR})
target_link_libraries(fpm_wave PUBLIC fpm::petsc HDF5::HDF5 PRIVATE PNG::PNG ${FPM_SEGYIO_LIBRARY})
