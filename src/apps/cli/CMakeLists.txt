add_library(fpm_cli STATIC memory.cpp options.cpp problem_options.cpp program.cpp solver_options.cpp)
target_link_libraries(fpm_cli PUBLIC fpm_wave fpm PRIVATE fpm::lapack)

add_executable(fpm-solve outputs.cpp receiver_response.cpp solve.cpp survey_options.cpp)
target_link_libraries(fpm-solve PRIVATE fpm_cli)
install(TARGETS fpm-solve)

if(TARGET fpm::slepc)
  add_executable(fpm-spectrum spectrum.cpp)
  target_link_libraries(fpm-spectrum PRIVATE fpm_cli fpm::slepc)
  install(TARGETS fpm-spectrum)
endif()
