add_executable(fpm-measure measure.cpp loops.cpp)
target_link_libraries(fpm-measure PRIVATE fpm_cli)
