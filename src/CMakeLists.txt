add_library(fpm SHARED petsc/register.cpp)
add_library(fpm::fpm ALIAS fpm)
target_include_directories(fpm PUBLIC $<BUILD_INTERFACE:${PROJECT_SOURCE_DIR}/include>)
target_link_libraries(fpm PUBLIC fpm::petsc)

if(FPM_BUILD_PROGRAMS)
  add_subdirectory(wave)
  add_subdirectory(cli)
endif()
