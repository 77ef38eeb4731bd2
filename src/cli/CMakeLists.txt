add_library(fpm_cli STATIC memory.cpp options.cpp problem_options.cpp program.cpp solver_options.cpp)
target_link_libraries(fpm_cli PUBLIC fpm_wave fpm)
