include(cmake/PetscLapack.cmake)
include(cmake/Metis.cmake)
find_package(Threads REQUIRED)

# The tests of kernels and of the tree link these objects, since the library hides their symbols.
set(layers support platform dense sparse matrix tree partition leaf sweep tiled fronts solver refine response petsc)
list(TRANSFORM layers APPEND /*.cpp)
file(GLOB_RECURSE sources CONFIGURE_DEPENDS ${layers})
add_library(fpm_objects OBJECT ${sources})
target_include_directories(fpm_objects PUBLIC . ${PROJECT_SOURCE_DIR}/include)
target_link_libraries(fpm_objects PUBLIC fpm::petsc fpm::lapack fpm_metis Threads::Threads ${CMAKE_DL_LIBS})
# A project that fetches this one and sets no build type still gets a fast solver.
target_compile_options(fpm_objects PRIVATE $<$<CONFIG:>:-O3>)
# Vectors cross no function boundary that is not inlined, so GCC's notes on their calling convention do not apply.
target_compile_options(fpm_objects PUBLIC -Wno-psabi PRIVATE -ffp-contract=fast -fno-math-errno)
set_target_properties(fpm_objects PROPERTIES CXX_VISIBILITY_PRESET hidden VISIBILITY_INLINES_HIDDEN ON)

# Half of the time of a build would go into reading these again and again.
set(common_headers <petscksp.h> <algorithm> <array> <complex> <functional> <map> <memory> <numeric> <optional> <sstream>
  <variant> <vector>)
target_precompile_headers(fpm_objects PRIVATE ${common_headers})

add_library(fpm SHARED $<TARGET_OBJECTS:fpm_objects>)
add_library(fpm::fpm ALIAS fpm)
target_include_directories(fpm INTERFACE $<BUILD_INTERFACE:${PROJECT_SOURCE_DIR}/include>)
target_link_libraries(fpm PUBLIC fpm::petsc PRIVATE fpm::lapack $<BUILD_INTERFACE:fpm_metis> Threads::Threads ${CMAKE_DL_LIBS})
include(CheckLinkerFlag)
set(version_script LINKER:--version-script=${CMAKE_CURRENT_SOURCE_DIR}/petsc/exports.map)
check_linker_flag(C ${version_script} FPM_LINKER_TAKES_VERSION_SCRIPT)
if(FPM_LINKER_TAKES_VERSION_SCRIPT)
  target_link_options(fpm PRIVATE ${version_script})
endif()
set_target_properties(fpm PROPERTIES VERSION ${PROJECT_VERSION} SOVERSION 0)

if(FPM_BUILD_PROGRAMS)
  add_subdirectory(apps)
endif()
