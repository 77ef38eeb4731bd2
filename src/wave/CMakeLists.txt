add_library(fpm_wave STATIC
  builtin_models.cpp grid.cpp helmholtz.cpp model.cpp model_file.cpp numbers.cpp source_block.cpp)
target_include_directories(fpm_wave PUBLIC ${PROJECT_SOURCE_DIR}/src)
target_link_libraries(fpm_wave PUBLIC fpm::petsc)
