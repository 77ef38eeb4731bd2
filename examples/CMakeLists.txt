set(CMAKE_RUNTIME_OUTPUT_DIRECTORY ${CMAKE_CURRENT_BINARY_DIR})
link_libraries(m)

add_executable(unchanged unchanged.c)
target_link_libraries(unchanged fpm::petsc)

add_executable(three_layers three_layers.c)
target_link_libraries(three_layers fpm::fpm)

if(TARGET fpm::slepc)
  add_executable(cavity cavity.c)
  target_link_libraries(cavity fpm::slepc)
endif()
